"""Every command and flag that a release's help lists must be in today's help too."""

import re
import subprocess
from pathlib import Path

_COMMANDS = re.compile(r"^Commands:\n((?: .*\n)+)", re.MULTILINE)
_COMMAND = re.compile(r"^  (\w+)", re.MULTILINE)
_FLAG = re.compile(r"^(?:  (-\w)(?:, (--[\w-]+))?|      (--[\w-]+))", re.MULTILINE)
# Release 1 listed this, but only ever refused it.
_NEVER_WORKED = {"next --mismatches"}


def listed_usages(program: Path, *command: str) -> set[str]:
    """Each command, and each with one flag, such as `bwt encode --compress`."""
    text = subprocess.check_output([program, *command, "--help"], text=True)
    flags = [flag for spellings in _FLAG.findall(text) for flag in spellings if flag]
    usages = {" ".join([*command, flag]) for flag in flags}
    for name in _COMMAND.findall("".join(_COMMANDS.findall(text))):
        if name != "help":
            usages |= listed_usages(program, *command, name)
    return usages - _NEVER_WORKED
