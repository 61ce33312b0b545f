"""Sends a query to the actors, and makes one answer of theirs."""

import collections
import contextlib
import heapq
import itertools
import operator
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import ray

from fmstore._arguments import text_list
from fmstore._errors import InvalidArgumentError, NotFoundError
from fmstore._options import Patterns, RecordId, Text
from fmstore._reader import Batches, Notices, Options, Row
from fmstore.ray._connect import get
from fmstore.ray._server import Server, stamp

_RETRIES = 10
_FIRST_PAGE_ROWS = 64
_PAGE_ROWS = 16384


def _bytes(text: Text) -> bytes:
    return text.encode("utf-8", "surrogateescape") if isinstance(text, str) else bytes(text)


def _shared(patterns: Patterns) -> object:
    """A batch goes into Ray's object store once, for all the actors."""
    listed = text_list(patterns, "patterns")
    return listed if len(listed) == 1 else ray.put(listed)


def _first_rows(merged: Iterable[tuple[int, Row]], limit: int | None) -> Batches:
    return iter([map(operator.itemgetter(1), itertools.islice(merged, limit))])


def _common(notices: Sequence[Notices]) -> Notices:
    """A notice says what no collection can give, so it holds only if every actor has it."""
    first, *others = notices or [[]]
    return [notice for notice in first if all(notice in other for other in others)]


class Scatter:
    """The engine of a `Cluster`."""

    def __init__(self, files: Sequence[str], actors: int | None, resident: int) -> None:
        count = min(len(files), actors or sum(node["Alive"] for node in ray.nodes()))
        # Reserving no CPU lets builds run beside them.
        server = ray.remote(Server).options(
            num_cpus=0, scheduling_strategy="SPREAD", max_restarts=-1, max_task_retries=_RETRIES
        )
        # Runs of neighbours, so that ties fall as they do when one process reads the directory.
        cuts = itertools.pairwise(len(files) * number // count for number in range(count + 1))
        shares = [{file: stamp(file) for file in files[start:end]} for start, end in cuts]
        self.actors: list[Any] = [server.remote(share, resident) for share in shares]
        try:
            listings = get([actor.call.remote("collections") for actor in self.actors])
        except BaseException:
            self.stop()
            raise
        self._holders: dict[bytes, dict[int, Row]] = {}
        for number, listing in enumerate(listings):
            for row in listing:
                self._holders.setdefault(_bytes(row[0]), {})[number] = row

    def stop(self) -> None:
        # Killing would otherwise start a Ray.
        if ray.is_initialized():
            for actor in self.actors:
                ray.kill(actor)

    def collections(self) -> Iterator[Row]:
        for _, holders in sorted(self._holders.items()):
            names, *sizes, profiles = zip(*holders.values(), strict=True)
            yield names[0], *map(sum, sizes), profiles[0]

    def count(self, patterns: Patterns, options: Options) -> tuple[int, Notices]:
        counts, notices = self._ask("count", patterns, options)
        return sum(counts), notices

    def count_many(self, patterns: Patterns, options: Options) -> tuple[list[int], Notices]:
        counts, notices = self._ask("count_many", patterns, options)
        return list(map(sum, zip(*counts, strict=True))), notices

    def locate(self, patterns: Patterns, options: Options) -> tuple[Batches, Notices]:
        merged, notices = self._merge("locate", _shared(patterns), self._targets(options))
        return _first_rows(merged, options.get("limit")), notices

    def search(self, patterns: Patterns, options: Options) -> tuple[Batches, Notices]:
        shared, targets, limit = _shared(patterns), self._targets(options), options.get("limit")
        has_context = options.get("before") or options.get("after")
        if has_context or options.get("max_per_label") is not None:
            self._refuse_split_collections()
        if has_context and limit:
            # Context does not count, and only an actor knows where that of its last match ends.
            # So find each one's share of the limit first.
            bare = {number: {**own, "before": 0, "after": 0} for number, own in targets.items()}
            merged, notices = self._merge("search", shared, bare)
            shares = collections.Counter(number for number, _ in itertools.islice(merged, limit))
            targets = {
                number: {**targets[number], "limit": shares[number]} for number in sorted(shares)
            }
            merged, _ = self._merge("search", shared, targets)
            return _first_rows(merged, None), notices
        merged, notices = self._merge("search", shared, targets)
        return _first_rows(merged, limit), notices

    def get(self, label: Text, id: RecordId, start: int, end: int | None) -> bytes:
        parts = _bytes(label).split(b"/")
        names = itertools.accumulate(parts, lambda name, part: name + b"/" + part)
        holders = [self.actors[number] for name in names for number in self._holders.get(name, ())]
        # With no holder, any actor can say what is wrong.
        *others, last = holders or self.actors[:1]
        for actor in others:
            with contextlib.suppress(NotFoundError):
                return bytes(get(actor.call.remote("get", label, id, start, end)))
        return bytes(get(last.call.remote("get", label, id, start, end)))

    def _refuse_split_collections(self) -> None:
        for name, holders in self._holders.items():
            if len(holders) > 1:
                raise InvalidArgumentError(
                    f"the collection '{name.decode(errors='replace')}' is in several stores, so "
                    "before, after and max_per_label need actors=1"
                )

    def _targets(self, options: Options) -> dict[int, Options]:
        """The actors to ask, each with only those globs that match a collection of its own."""
        globs = options.get("collections")
        if globs is None or not (globs := text_list(globs, "globs")):
            return dict.fromkeys(range(len(self.actors)), options)
        matching = get([actor.matching.remote(globs) for actor in self.actors])
        for glob in globs:
            if not any(glob in own for own in matching):
                raise NotFoundError(f"no collection that matches {glob!r}")
        return {n: {**options, "collections": own} for n, own in enumerate(matching) if own}

    def _ask(self, method: str, patterns: Patterns, options: Options) -> tuple[list[Any], Notices]:
        shared, targets = _shared(patterns), self._targets(options).items()
        answers = get([self.actors[n].call.remote(method, shared, own) for n, own in targets])
        return [value for value, _ in answers], _common([notices for _, notices in answers])

    def _merge(
        self, method: str, patterns: object, targets: Mapping[int, Options]
    ) -> tuple[Iterator[tuple[int, Row]], Notices]:
        """Results in the fixed order, each with the number of its actor."""
        streams = {n: _Pages(self.actors[n], method, patterns, own) for n, own in targets.items()}
        # A bad query fails at the call, as with one store.
        first_pages = get([stream.pending for stream in streams.values()])
        numbered = [zip(itertools.repeat(number), stream) for number, stream in streams.items()]
        merged = heapq.merge(*numbered, key=lambda item: (_bytes(item[1][0]), _bytes(item[1][1])))
        return merged, _common([page.notices for page in first_pages])


class _Pages:
    """One actor's results, fetched a page ahead."""

    def __init__(self, actor: Any, *query: object) -> None:
        self._actor, self._query, self._token = actor, query, uuid.uuid4().hex
        self.pending = self._fetch(0)

    def _fetch(self, start: int) -> Any:
        size = min(_FIRST_PAGE_ROWS + 3 * start, _PAGE_ROWS)
        return self._actor.page.remote(self._token, start, size, *self._query)

    def __iter__(self) -> Iterator[Row]:
        start, has_more = 0, True
        while has_more:
            rows, has_more, _ = get(self.pending)
            start += len(rows)
            if has_more:
                self.pending = self._fetch(start)
            yield from rows
