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

from fmstore._arguments import text_list, to_bytes
from fmstore._errors import InvalidArgumentError, NotFoundError, Notices
from fmstore._options import Patterns, RecordId, Text
from fmstore._reader import Batches, Neighbours, Options, Row, Stretches
from fmstore.ray._connect import get
from fmstore.ray._server import Server, stamp

_RETRIES = 10
_FIRST_PAGE_ROWS = 64
_PAGE_ROWS = 16384


def _shared(patterns: Patterns) -> object:
    """A batch goes into Ray's object store once, for all the actors."""
    listed = text_list(patterns, "patterns")
    return listed if len(listed) == 1 else ray.put(listed)


def _common(notices: Sequence[Notices]) -> Notices:
    """A notice of what no collection can give holds only if every actor has it."""
    return [
        notice
        for notice in dict.fromkeys(itertools.chain.from_iterable(notices))
        if notice[0] != "NotInCollections" or all(notice in other for other in notices)
    ]


def _maximal(shares: Iterable[Stretches]) -> Stretches:
    """Of the stretches that each actor has found in a probe, those that lie inside no other."""
    counts: collections.Counter[tuple[int, int]] = collections.Counter()
    for start, end, count in itertools.chain.from_iterable(shares):
        counts[start, end] += count
    kept: Stretches = []
    for start, end in sorted(counts, key=lambda stretch: (stretch[0], -stretch[1])):
        if not kept or end > kept[-1][1]:
            kept.append((start, end, counts[start, end]))
    return kept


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
                self._holders.setdefault(to_bytes(row[0]), {})[number] = row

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
        if options.get("max_per_label") is not None:
            self._refuse_split_collections()
        shared, targets = self._request(patterns, options)
        return self._merge("locate", shared, targets, options.get("limit"))

    def search(self, patterns: Patterns, options: Options) -> tuple[Batches, Notices]:
        (shared, targets), limit = self._request(patterns, options), options.get("limit")
        has_context = options.get("before") or options.get("after")
        if has_context or options.get("max_per_label") is not None:
            self._refuse_split_collections()
        if has_context and limit:
            # Context does not count, and only an actor knows where that of its last match ends.
            # So find each one's share of the limit first.
            bare = {number: {**own, "before": 0, "after": 0} for number, own in targets.items()}
            merged, notices = self._merge("search", shared, bare, limit)
            shares = collections.Counter(number for number, _ in merged.numbered)
            targets = {
                number: {**targets[number], "limit": shares[number]} for number in sorted(shares)
            }
            merged, _ = self._merge("search", shared, targets, None)
            return merged, notices
        return self._merge("search", shared, targets, limit)

    def get(self, label: Text, id: RecordId, start: int, end: int | None) -> tuple[bytes, Notices]:
        return next(self._from_holders("get", label, id, start, end))

    def regions(self, label: Text, regions: Sequence[object]) -> tuple[list[bytes], Notices]:
        return next(self._from_holders("regions", label, regions))

    def hint(self, patterns: Patterns, options: Options) -> tuple[Notices, Notices]:
        hints, notices = self._ask("hint", patterns, options)
        return next(filter(None, hints), []), notices

    def records(self, label: Text, id: RecordId) -> tuple[list[Row], Notices]:
        answers = list(self._from_holders("records", label, id))
        return [row for rows, _ in answers for row in rows], _common([it for _, it in answers])

    def next(self, pattern: Patterns, options: Options, before: bool) -> tuple[Neighbours, Notices]:
        answers, notices = self._ask("next", pattern, options, before)
        totals: collections.Counter[bytes] = collections.Counter()
        for rows in answers:
            totals.update(dict(rows))
        return sorted(totals.items(), key=lambda row: (-row[1], row[0])), notices

    def overlap(
        self, probes: Patterns, options: Options, min_length: int
    ) -> tuple[list[Stretches], Notices]:
        answers, notices = self._ask("overlap", probes, options, min_length)
        return list(map(_maximal, zip(*answers, strict=True))), notices

    def _from_holders(
        self, method: str, label: Text, *arguments: object
    ) -> Iterator[tuple[Any, Notices]]:
        """The answer of each actor that has the record. It raises if none has."""
        parts = to_bytes(label).split(b"/")
        names = itertools.accumulate(parts, lambda name, part: name + b"/" + part)
        holders = [self.actors[number] for name in names for number in self._holders.get(name, ())]
        # With no holder, any actor can say what is wrong.
        errors = []
        for actor in (asked := holders or self.actors[:1]):
            try:
                yield get(actor.call.remote(method, label, *arguments))
            except NotFoundError as error:
                errors.append(error)
        if len(errors) == len(asked):
            raise errors[-1]

    def _refuse_split_collections(self) -> None:
        for name, holders in self._holders.items():
            if len(holders) > 1:
                raise InvalidArgumentError(
                    f"the collection '{name.decode(errors='replace')}' is in several stores, so "
                    "before, after and max_per_label need actors=1"
                )

    def _targets(self, options: Options) -> dict[int, Options]:
        """The actors to ask, each with only those globs that match a collection of its own."""
        if options.get("under") and len(self.actors) > 1:
            raise InvalidArgumentError("under needs actors=1; use collections or glob")
        globs = options.get("collections")
        if globs is None or not (globs := text_list(globs, "globs")):
            return dict.fromkeys(range(len(self.actors)), options)
        matching = get([actor.matching.remote(globs) for actor in self.actors])
        for glob in globs:
            if not any(glob in own for own in matching):
                raise NotFoundError(f"no collection that matches {glob!r}")
        return {n: {**options, "collections": own} for n, own in enumerate(matching) if own}

    def _request(self, patterns: Patterns, options: Options) -> tuple[object, dict[int, Options]]:
        """The patterns as actors take them, and the options for each actor that is to be asked.

        An actor refuses codes that none of its molecules has, but one store would take them if any
        of its molecules did.
        """
        shared, targets = _shared(patterns), self._targets(options)
        if options.get("degenerate") and len(targets) > 1:
            for number, own in targets.items():
                with contextlib.suppress(InvalidArgumentError):
                    get(_Pages(self.actors[number], "search", shared, {**own, "limit": 0}).pending)
                    checked = {"has_checked_letters": True}
                    return shared, {n: {**its, **checked} for n, its in targets.items()}
        return shared, targets

    def _ask(
        self, method: str, patterns: Patterns, options: Options, *more: object
    ) -> tuple[list[Any], Notices]:
        shared, targets = self._request(patterns, options)
        answers = get(
            [self.actors[n].call.remote(method, shared, own, *more) for n, own in targets.items()]
        )
        return [value for value, _ in answers], _common([notices for _, notices in answers])

    def _merge(
        self, method: str, patterns: object, targets: Mapping[int, Options], limit: int | None
    ) -> tuple["_Merged", Notices]:
        streams = {n: _Pages(self.actors[n], method, patterns, own) for n, own in targets.items()}
        # A bad query fails at the call, as with one store.
        first_pages = get([stream.pending for stream in streams.values()])
        return _Merged(streams, limit), _common([page.notices for page in first_pages])


class _Pages:
    """One actor's results, fetched a page ahead."""

    def __init__(self, actor: Any, *query: object) -> None:
        self._actor, self._query, self._token = actor, query, uuid.uuid4().hex
        self.pending = self._fetch(0)
        self.final_notices: Notices = []

    def _fetch(self, start: int) -> Any:
        size = min(_FIRST_PAGE_ROWS + 3 * start, _PAGE_ROWS)
        return self._actor.page.remote(self._token, start, size, *self._query)

    def __iter__(self) -> Iterator[Row]:
        start, has_more = 0, True
        while has_more:
            rows, has_more, _, self.final_notices = get(self.pending)
            start += len(rows)
            if has_more:
                self.pending = self._fetch(start)
            yield from rows


class _Merged:
    """Results in the fixed order, as one batch. `numbered` has each with its actor's number."""

    def __init__(self, streams: Mapping[int, _Pages], limit: int | None) -> None:
        self._streams = streams
        each = [zip(itertools.repeat(number), stream) for number, stream in streams.items()]
        merged = heapq.merge(*each, key=lambda item: (to_bytes(item[1][0]), to_bytes(item[1][1])))
        self.numbered = itertools.islice(merged, limit)

    def __iter__(self) -> Iterator[Iterable[Row]]:
        yield map(operator.itemgetter(1), self.numbered)

    def notices(self) -> Notices:
        return _common([stream.final_notices for stream in self._streams.values()])
