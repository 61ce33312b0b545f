"""The actor that keeps some shards open."""

import functools
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from fmstore import _native
from fmstore._errors import Error, Notices
from fmstore._options import Text
from fmstore._reader import Batches, Options, Row

_OPEN_CURSORS = 32
_PAGE_BYTES = 8 << 20


def stamp(file: str) -> tuple[int, int]:
    stat = os.stat(file)
    return stat.st_size, stat.st_mtime_ns


class Page(NamedTuple):
    rows: list[Row]
    has_more: bool
    notices: Notices
    """The first page has the query's."""
    final_notices: Notices
    """The last page has those about the results."""


class Server:
    """Every call can be repeated on a new actor, so Ray's retries are safe."""

    def __init__(self, stamps: Mapping[str, tuple[int, int]], resident: int) -> None:
        self._stamps = stamps
        self._resident = resident
        self._cursors: dict[tuple[str, int], tuple[Batches, Iterator[Row]]] = {}

    @functools.cached_property
    def _snapshot(self) -> _native.Snapshot:
        # Not in the constructor, whose exception Ray would report only as a dead actor.
        snapshot = _native.Snapshot(list(self._stamps), self._resident)
        for file, expected in self._stamps.items():
            if stamp(file) != expected:
                raise Error(f"{file}: changed since the directory was opened; open it again")
        return snapshot

    def call(self, method: str, *arguments: Any) -> Any:
        return getattr(self._snapshot, method)(*arguments)

    def matching(self, globs: Sequence[Text]) -> list[Text]:
        return [glob for glob in globs if self._snapshot.has_collection(glob)]

    def page(
        self,
        token: str,
        start: int,
        size: int,
        method: str,
        patterns: Sequence[Text],
        options: Options,
    ) -> Page:
        """Up to `size` results of the query `token` from `start` on."""
        notices: Notices = []
        if cursor := self._cursors.pop((token, start), None):
            batches, rows = cursor
        else:
            batches, notices = self.call(method, patterns, options)
            every = enumerate(row for batch in batches for row in batch)
            rows = (row for number, row in every if number >= start)
        page, text_bytes = [], 0
        for row in rows:
            page.append(row)
            text_bytes += len(row[-1] or b"") + (len(row[3]) if method == "search" else 0)
            if len(page) == size or text_bytes > _PAGE_BYTES:
                break
        else:
            return Page(page, False, notices, batches.notices())
        self._cursors[token, start + len(page)] = batches, rows
        # Callers do not say when they lose interest. One that comes back is served anew.
        if len(self._cursors) > _OPEN_CURSORS:
            del self._cursors[next(iter(self._cursors))]
        return Page(page, True, notices, [])
