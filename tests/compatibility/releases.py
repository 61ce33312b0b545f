"""The releases that today's build is held to, and the format that a store has."""

import dataclasses
import re
import subprocess
from pathlib import Path
from typing import NamedTuple, Self, TypeAlias

Version: TypeAlias = tuple[int, ...]

# In a leaf of redb the keys lie side by side, and then the values. The encoding of this value, a
# number and a string, never changes.
_FORMAT_ROW = re.compile(rb"formatroot([\x01-\x7f])[\x05-\x0b](\d+\.\d+\.\d+)", re.DOTALL)


def parse_version(text: str) -> Version:
    return tuple(map(int, text.split(".")))


@dataclasses.dataclass(frozen=True)
class Release:
    program: Path
    version: Version

    @classmethod
    def of(cls, program: Path) -> Self:
        name_and_version = subprocess.check_output([program, "--version"], text=True)
        return cls(program.resolve(), parse_version(name_and_version.removeprefix("fmstore ")))

    @property
    def number(self) -> int:
        """Release 1 is version 0.1.0."""
        return self.version[1]


class StoreFormat(NamedTuple):
    number: int
    first_reader: str
    """The version of the first release that reads it."""


def format_of(store: Path) -> StoreFormat:
    """Reads the file's bytes, so that no program under test is asked."""
    data = store.read_bytes()
    rows = [
        # The byte before the version is its length, and the next value may start with a digit.
        StoreFormat(row[1][0], row[2][: data[row.start(2) - 1]].decode())
        for row in _FORMAT_ROW.finditer(data)
    ]
    # Freed pages may still hold the row of an earlier format.
    return max(rows)
