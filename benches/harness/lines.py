"""Comparing `LABEL:ID:TEXT` lines, however many, when one side prints files in no fixed order."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from zlib import crc32

from . import files
from .process import Command

_COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_LINE_END = re.compile(rb"\r+\n")


@dataclass(frozen=True)
class Digest:
    """The number of lines and a checksum that ignores their order and their line ends."""

    lines: int
    checksum: int


def digest(command: Command, ignored: frozenset[bytes] = frozenset()) -> Digest:
    """What the command prints, less the lines under the ignored labels."""
    return digest_of(command.chunks(), ignored)


def digest_of(chunks: Iterable[bytes], ignored: frozenset[bytes]) -> Digest:
    roots = {label.partition(b"/")[0] + b"/" for label in ignored}
    count, checksum, rest = 0, 0, b""
    for chunk in chunks:
        text = rest + chunk
        lines = (_LINE_END.sub(b"\n", text) if b"\r" in text else text).split(b"\n")
        rest = lines.pop()
        if any(root in text for root in roots):
            lines = [line for line in lines if line.partition(b":")[0] not in ignored]
        count += len(lines)
        checksum += sum(map(crc32, lines))
    return Digest(count, checksum + crc32(rest))


def read_differently(root: Path, names: Iterable[str]) -> frozenset[bytes]:
    """The files under these directories that fmstore and ripgrep by design do not read alike.

    fmstore decompresses, takes a lone CR as the line end of a file with no LF, and decides at the
    start whether a file is binary, where ripgrep prints matches until it meets a NUL.
    """
    return frozenset(
        bytes(path.relative_to(root))
        for name in names
        for path in files.files_in(root / name)
        if not is_plain_text(path.read_bytes())
    )


def is_plain_text(data: bytes) -> bool:
    has_only_cr = b"\r" in data and b"\n" not in data
    return not (data.startswith(_COMPRESSED) or b"\0" in data or has_only_cr)
