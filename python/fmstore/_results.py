"""What calls return. Offsets count bytes from 0, and ends are left out.

Names are decoded as UTF-8 with `surrogateescape`, so any of them can be passed back.
"""

import json
from typing import Any, Literal, NamedTuple


def _kept(payload: bytes | None) -> dict[str, Any] | None:
    try:
        values = json.loads(payload or b"null")
    except ValueError:
        return None
    return values if isinstance(values, dict) else None


class _FromRow:
    """What a result has beside the items of its tuple, whose number never changes.

    Comparing, hashing and `_replace` go by the items alone.
    """

    field: str | None = None
    """The column or path that the record came from, if its input had fields."""
    payload: bytes | None = None
    """The bytes stored beside the record. Queries give them under `payloads=True`."""

    @property
    def kept(self) -> dict[str, Any] | None:
        """The values that `keep` stored, if the payload is at hand and holds any."""
        return _kept(self.payload)

    def __repr__(self) -> str:
        shown = super().__repr__().removesuffix(")")
        if self.field is not None:
            shown += f", field={self.field!r}"
        if self.payload:
            shown += f", kept={kept!r}" if (kept := self.kept) else f", payload={self.payload!r}"
        return shown + ")"


class _Hit(NamedTuple):
    collection: str
    label: str
    id: int | str
    start: int
    end: int
    pattern: int
    """Which of the patterns it is, from 0."""
    strand: Literal["+", "-"]
    mismatches: int


class Hit(_FromRow, _Hit):
    """One occurrence of a pattern."""


class _Match(NamedTuple):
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


class Match(_FromRow, _Match):
    """A matching record, or for a sequence or a snippet, one hit with what is around it."""


class Record(NamedTuple):
    """One of the records that have an id."""

    text: bytes
    field: str | None
    payload: bytes | None

    @property
    def kept(self) -> dict[str, Any] | None:
        """The values that `keep` stored, if there are any."""
        return _kept(self.payload)


class Overlap(NamedTuple):
    """A stretch of a probe that occurs in the store, and would not if it were longer."""

    probe: int
    """Which of the probes it is in, from 0."""
    start: int
    end: int
    occurrences: int
    places: tuple[Hit, ...]
    """The first of them, as many as `where` asked for."""


class Score(NamedTuple):
    """How much of one probe occurs in the store."""

    probe: int
    bytes: int
    covered_bytes: int
    longest: int
    places: tuple[Hit, ...]
    """Those of the longest stretch, as many as `where` asked for."""


class Damage(NamedTuple):
    """A fault in a collection, or with `None` for that, in the file's own structure."""

    collection: str | None
    cause: str


class Collection(NamedTuple):
    """A named set of records."""

    name: str
    records: int
    input_bytes: int
    stored_bytes: int
    profile: str


class _Added(NamedTuple):
    records: int
    files: int
    input_bytes: int
    skipped: int
    """The entries of directories that were hidden, ignored, binary or unreadable."""


class Added(_Added):
    """What one call put into the store. These counts are beside the items of its tuple."""

    unchanged: int = 0
    """The files that an update kept as they were."""
    dropped: int = 0
    """The files whose records an update dropped."""
    missing_fields: int = 0
    """The records that are empty, as their field is missing or null."""
    skipped_rows: int = 0
    """The rows that `skip_bad` passed over."""


def added_from_json(form: str) -> Added:
    counts = json.loads(form)
    skipped = counts["ignored"] + counts["binary"] + counts["unreadable"]
    added = Added(counts["records"], counts["files"], counts["input_bytes"], skipped)
    for name in Added.__annotations__:
        setattr(added, name, counts[name])
    return added


class Change(NamedTuple):
    """A file that an update would index or drop."""

    collection: str
    label: str
    kind: Literal["new", "changed", "gone"]
