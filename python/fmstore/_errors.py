"""Warnings, and an exception for each cause. What the system refuses is a plain `OSError`."""

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

Notices: TypeAlias = list[tuple[str, str]]
"""Warnings and notices from the library: the name of each one's kind, and its text."""


def warn(notices: Iterable[tuple[str, str]]) -> None:
    """Issues each as a warning, from the line that called into the package."""
    for _, text in notices:
        warnings.warn(text, stacklevel=_own_frames() + 1)


def _own_frames() -> int:
    """How deep the caller is in the package. Lazy results warn from varying depths."""
    frame, count = sys._getframe(1), 0
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "fmstore":
        frame, count = frame.f_back, count + 1
    return count


class Error(Exception):
    """The base of fmstore's exceptions. It has the file and the line, if the message names them."""

    path: Path | None = None
    line: int | None = None


class NotAStoreError(Error):
    """The file is not a store."""


class NewerFormatError(Error):
    """The store has a newer format than this version reads."""


class DamagedError(Error):
    """The store fails a checksum or an invariant."""


class BusyError(Error):
    """Another writer held the store for longer than `wait`."""


class NotFoundError(Error, LookupError):
    """There is no such store, collection, label or record."""


class AlreadyExistsError(Error):
    """The change would overwrite a collection or a shard, and was not told to."""


class BadInputError(Error, ValueError):
    """An input file breaks the rules of its format or its encoding."""


class InvalidArgumentError(Error, ValueError):
    """A pattern, glob or option is invalid, or options contradict each other."""


class TooLargeError(Error, ValueError):
    """A record, pattern or expression is past a stated limit."""
