"""An index in another process's memory, driven through the protocol in benches/README.md."""

import os
import re
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from .process import Argument, expect


@dataclass(frozen=True)
class Reply:
    seconds: float
    answers: list[int]


class Engine:
    """A running engine. It sleeps between requests, so several can take turns."""

    def __init__(self, name: str, arguments: Sequence[Argument], env: Mapping[str, str]) -> None:
        self._name = name
        self._child = subprocess.Popen(
            arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env={**os.environ, **env}
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._child.kill()
        self._child.communicate()

    def read(self) -> Reply:
        """The next reply. The first one comes unasked, when the index is built or loaded."""
        assert self._child.stdout
        fields = self._child.stdout.readline().split()
        expect(bool(fields), f"{self._name} ended without an answer")
        return Reply(float(fields[0]), list(map(int, fields[1:])))

    def ask(self, verb: str, path: Path | None = None) -> Reply:
        assert self._child.stdin
        self._child.stdin.write(b"%s %s\n" % (verb.encode(), os.fsencode(path or "-")))
        self._child.stdin.flush()
        return self.read()

    def peak_bytes(self) -> int:
        status = Path(f"/proc/{self._child.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024
