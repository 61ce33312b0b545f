"""What calls return. Offsets count bytes from 0, and ends are left out.

Names are decoded as UTF-8 with `surrogateescape`, so any of them can be passed back.
"""

from typing import Literal, NamedTuple


class Hit(NamedTuple):
    """One occurrence of a pattern."""

    collection: str
    label: str
    id: int | str
    start: int
    end: int
    pattern: int
    """Which of the patterns it is, from 0."""
    strand: Literal["+", "-"]
    mismatches: int


class Match(NamedTuple):
    """A matching record, or for a sequence, one hit with up to 30 letters on either side."""

    collection: str
    label: str
    id: int | str
    text: bytes
    spans: tuple[tuple[int, int], ...]
    """The start and end of each match in `text`."""
    offset: int
    """Where `text` starts in the record."""
    is_context: bool
    """Whether it is here only because of `before` or `after`."""


class Collection(NamedTuple):
    """A named set of records."""

    name: str
    records: int
    input_bytes: int
    stored_bytes: int
    profile: str


class Added(NamedTuple):
    """What one call put into the store."""

    records: int
    files: int
    input_bytes: int
    skipped: int
    """The entries of directories that were hidden, ignored, binary or unreadable."""


class Change(NamedTuple):
    """A file that an update would index or drop."""

    collection: str
    label: str
    kind: Literal["new", "changed", "gone"]
