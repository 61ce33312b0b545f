"""Warnings, and an exception for each cause. What the system refuses is a plain `OSError`."""

import warnings
from collections.abc import Iterable


def warn(messages: Iterable[str]) -> None:
    """Issues each message as a warning, from the line that called the caller."""
    for message in messages:
        warnings.warn(message, stacklevel=3)


class Error(Exception):
    """The base of fmstore's exceptions."""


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
