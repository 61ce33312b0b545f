"""Hits or matches as named columns."""

import codecs
import re
from collections.abc import Sequence
from typing import TypeAlias

from fmstore._columns import Column, ListOf, Type, column_of, keys_of
from fmstore._results import Hit, Match

Table: TypeAlias = dict[str, Column]
_Found: TypeAlias = Sequence[Hit] | Sequence[Match]
_Spans: TypeAlias = tuple[tuple[int, int], ...]

_SPANS = ListOf(ListOf("int64"))
_ITEM_TYPES: dict[str, Type] = {
    **dict.fromkeys(["collection", "label", "strand", "text"], "str"),
    **dict.fromkeys(["start", "end", "pattern", "mismatches", "offset"], "int64"),
    "spans": _SPANS,
    "is_context": "bool",
}
# As a number is printed, so that "007" and "7" stay different ids.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,37}")


def table_of(kind: type[Hit] | type[Match], results: _Found, sample: Sequence[Match]) -> Table:
    """`sample` is some records of the store, which show the columns that `results` may lack."""
    table: Table = {}
    for name in kind._fields:
        values = [getattr(result, name) for result in results]
        if name == "text":
            values = [text.decode(errors="replace") for text in values]
        table[name] = _ids(results, sample) if name == "id" else Column(_ITEM_TYPES[name], values)

    both: list[Hit | Match] = [*sample, *results]
    if any(result.field is not None for result in both):
        table["field"] = Column("str", [result.field for result in results])
    kept = [result.kept or {} for result in both]
    for name in keys_of(kept):
        values = [row.get(name) for row in kept]
        table[f"kept.{name}"] = column_of(values[len(sample) :], values[: len(sample)])
    if any(result.payload and not row for result, row in zip(both, kept, strict=True)):
        table["payload"] = Column("bytes", [result.payload for result in results])

    if kind is Match:
        matches = (result for result in results if isinstance(result, Match))
        table["character_spans"] = Column(
            _SPANS, [_in_characters(it.text, it.spans) for it in matches]
        )
    if any(isinstance(result.id, str) for result in both):
        table["id_number"] = column_of(list(map(_id_number, results)), [0])
    return table


def _ids(results: _Found, sample: Sequence[Match]) -> Column:
    """Numbers become strings beside names, since a column has one type."""
    ids = [result.id for result in results]
    if any(isinstance(result.id, str) for result in results or sample):
        return Column("str", list(map(str, ids)))
    return column_of(ids, [0])


def _id_number(result: Hit | Match) -> int | None:
    if isinstance(result.id, str):
        return int(result.id) if _INTEGER.fullmatch(result.id) else None
    # A row with no id has its line number, which must not join with another row's id.
    return result.id if result.field is None else None


def _in_characters(text: bytes, spans: _Spans) -> _Spans:
    """Offsets in the decoded text. A character that a span has only part of counts whole."""
    if text.isascii():
        return spans
    decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
    begun: dict[int, int] = {}  # How many characters begin before each offset.
    decoded = previous = 0
    for offset in sorted({offset for start, end in spans for offset in (start + 1, end)}):
        decoded += len(decoder.decode(text[previous:offset]))
        unfinished, _ = decoder.getstate()
        begun[offset], previous = decoded + len(unfinished.decode(errors="replace")), offset
    return tuple(
        (begun[start + 1] - 1 if start < end else begun[end], begun[end]) for start, end in spans
    )
