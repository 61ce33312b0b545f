"""Warnings, and an exception for each cause. What the system refuses is a plain `OSError`."""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path

_OPTION = re.compile(r"`((?:[A-Z]\w+::\w+(?:\([^`]*\))?)|overwrite)`")
_OWNERS = ("AddOptions", "Query", "ReadOptions", "WalkOptions", "WriteOptions")
_OTHER_NAMES = {
    "ReadOptions::quote(None)": 'quote="none"',
    r"ReadOptions::quote(Some(b'\''))": 'quote="\'"',
    r"ReadOptions::escape(b'\\')": r'escape="\\"',
    "Snapshot::export_label": "label",
    "Snapshot::export_to": "Store.export_to",
    "Snapshot::labels": "Store.labels",
    "Snapshot::list": "Store.collections",
    "Snapshot::sources": "Store.sources",
    "Store::verify": "Store.verify",
    "Transaction::add_files": "Store.add",
    "Transaction::remove": "Store.remove",
    "Transaction::remove_label": "Store.remove",
    "overwrite": "force",
}


def with_keywords(message: str) -> str:
    """The Rust library's messages name its own options. This gives them their names here."""

    def rename(found: re.Match[str]) -> str:
        owner, _, name = found[1].partition("::")
        if found[1] in _OTHER_NAMES:
            return f"`{_OTHER_NAMES[found[1]]}`"
        if owner in ("Mode", "Format"):
            return f'`{owner.lower()}="{name.lower()}"`'
        return f"`{name}`" if owner in _OWNERS else found[0]

    return _OPTION.sub(rename, message)


def warn(messages: Iterable[str]) -> None:
    """Issues each message as a warning, from the line that called the caller."""
    for message in messages:
        warnings.warn(with_keywords(message), stacklevel=3)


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
