"""The queries that one store and a cluster of shards both answer."""

import abc
import contextlib
import copy
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol, Self, TypeAlias, Unpack

from fmstore import _native
from fmstore._arguments import many, one_or_many, plain_options, text, text_list, to_bytes
from fmstore._errors import Error, Notices, warn
from fmstore._options import (
    CountOptions,
    LocateOptions,
    OverlapOptions,
    Patterns,
    RecordId,
    SearchOptions,
    Text,
)
from fmstore._results import Collection, Hit, Match, Overlap, Record, Score
from fmstore._stream import Results

Options: TypeAlias = Mapping[str, Any]
Row: TypeAlias = tuple[Any, ...]
# The start, the end and the count of each overlap of one probe.
Stretches: TypeAlias = list[tuple[int, int, int]]
Neighbours: TypeAlias = list[tuple[bytes, int]]


_HINTED_PATTERNS = 100
_SAMPLED_OPTIONS = ("collections", "glob", "iglob", "type", "type_not", "under", "payloads")
# The first records show the types of values, and the first of each file shows its columns.
_SAMPLES: list[Options] = [{"limit": 100}, {"limit": 1000, "max_per_label": 1}]


class Batches(Protocol):
    """Hits or matches, to be gone through once."""

    def __iter__(self) -> Iterator[Iterable[Row]]: ...
    def notices(self) -> Notices:
        """What is known about the results only once they have ended."""


class Engine(Protocol):
    """Answers in plain tuples; hits and matches come in batches."""

    def collections(self) -> Iterable[Row]: ...
    def count(self, patterns: Patterns, options: Options) -> tuple[int, Notices]: ...
    def count_many(self, patterns: Patterns, options: Options) -> tuple[list[int], Notices]: ...
    def locate(self, patterns: Patterns, options: Options) -> tuple[Batches, Notices]: ...
    def search(self, patterns: Patterns, options: Options) -> tuple[Batches, Notices]: ...
    def get(
        self, label: Text, id: RecordId, start: int, end: int | None
    ) -> tuple[bytes, Notices]: ...
    def records(self, label: Text, id: RecordId) -> tuple[list[Row], Notices]: ...
    def regions(self, label: Text, regions: Sequence[object]) -> tuple[list[bytes], Notices]: ...
    def hint(self, patterns: Patterns, options: Options) -> tuple[Notices, Notices]: ...
    def next(
        self, pattern: Patterns, options: Options, before: bool
    ) -> tuple[Neighbours, Notices]: ...
    def overlap(
        self, probes: Patterns, options: Options, min_length: int
    ) -> tuple[list[Stretches], Notices]: ...


def _again(patterns: Patterns) -> Text | Sequence[Text]:
    """Patterns that can be gone through once more, for a hint."""
    return patterns if isinstance(patterns, str | bytes | list | tuple) else list(patterns)


class Reader(abc.ABC):
    @abc.abstractmethod
    def _engine(self) -> Engine: ...

    @abc.abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def collections(self) -> list[Collection]:
        """The collections, by name."""
        return [Collection._make(row) for row in self._engine().collections()]

    def count(self, pattern: Patterns, **options: Unpack[CountOptions]) -> int:
        """The number of occurrences, overlaps included. Those of several patterns are added up.

        Options:
            collections: look only in those that match this glob, or one of these.
            case: "sensitive", "insensitive" or "smart".
            regex: patterns are in the syntax of Rust's regex crate.
            degenerate: in sequences, IUPAC codes stand for their sets, and U equals T.
            mismatches: allow this many substituted bytes.
            edits: allow this many inserted, deleted or substituted characters.
            exact: the start and the end of a part of each pattern that takes neither.
            both_strands: in sequences, also find the reverse complement.
            word, whole_record: a match must be a whole word; the whole record.
            multiline, multiline_dotall: a match may run over several lines; so may a regex's dot.
            fresh: answer for the files as they are now, without writing to the store.
            all_of, none_of: patterns that the record must also hold; must not hold.
            glob: keep to the labels that match; "!" in front of a glob leaves them out.
            iglob, type, type_not: as ripgrep's flags of these names.
            under: keep to the files that came from this path, or one of these, or from under it.
            field: keep to the records of this field, or of one of these.
        """
        patterns, plain = _again(one_or_many(pattern, "patterns")), plain_options(options)
        count, notices = self._engine().count(patterns, plain)
        warn(notices if count else notices + _hints(self._engine(), patterns, plain))
        return count

    def count_many(self, patterns: Iterable[Text], **options: Unpack[CountOptions]) -> list[int]:
        """The count of each pattern; much faster than a loop. Takes the options of `count`."""
        batch, plain = _again(one_or_many(patterns, "patterns")), plain_options(options)
        if isinstance(batch, str | bytes):
            raise TypeError("count_many takes an iterable of patterns; for one, use count")
        counts, notices = self._engine().count_many(batch, plain)
        unmatched = list(
            itertools.islice(
                itertools.compress(batch, map(operator.not_, counts)), _HINTED_PATTERNS
            )
        )
        warn(notices + _hints(self._engine(), unmatched, plain) if unmatched else notices)
        return counts

    def locate(self, pattern: Patterns, **options: Unpack[LocateOptions]) -> Results[Hit]:
        """Each occurrence of the pattern or patterns, by collection, label, record and offset.

        Options, beside those of `count`:
            payloads: give each result its `payload`, and so its `kept` values.
            limit: stop after this many.
            max_per_label: give at most this many of each label.
        """
        patterns, plain = _again(one_or_many(pattern, "patterns")), plain_options(options)
        engine = self._engine()
        batches, notices = engine.locate(patterns, plain)
        warn(notices)
        return Results(Hit, _rows(engine, batches, patterns, plain), self._sampler(plain))

    def search(self, pattern: Patterns, **options: Unpack[SearchOptions]) -> Results[Match]:
        """Each record that holds the pattern, or any of several, in the order of `locate`.

        Options, beside those of `locate`:
            invert: select the records that do not match.
            before, after: also give this many records around each match.
            snippet: give each match with this many characters on either side, not its record.
            ids_only: leave out the text, which is faster.
        """
        patterns, plain = _again(one_or_many(pattern, "patterns")), plain_options(options)
        engine = self._engine()
        batches, notices = engine.search(patterns, plain)
        warn(notices)
        return Results(Match, _rows(engine, batches, patterns, plain), self._sampler(plain))

    def get(self, label: Text, id: RecordId, start: int = 0, end: int | None = None) -> bytes:
        """A record, or its bytes from `start` up to `end`."""
        record, notices = self._engine().get(text(label), id, start, end)
        warn(notices)
        return record

    def records(self, label: Text, id: RecordId) -> list[Record]:
        """Each record that has this id, such as the fields of one row, with its payload."""
        rows, notices = self._engine().records(text(label), id)
        warn(notices)
        return list(map(Record._make, rows))

    def next(
        self, pattern: Text, *, before: bool = False, **options: Unpack[CountOptions]
    ) -> dict[str, int]:
        """How often each character follows the pattern, or precedes it; the most frequent first."""
        rows, notices = self._engine().next(text(pattern), plain_options(options), before)
        warn(notices)
        return {character.decode(errors="surrogateescape"): count for character, count in rows}

    def overlap(
        self,
        probes: Patterns,
        *,
        min_length: int = 20,
        where: int = 0,
        **options: Unpack[OverlapOptions],
    ) -> list[Overlap]:
        """The stretches of one probe or many, of at least `min_length` bytes, that occur here.

        Args:
            where: give each stretch this many of its places.
        """
        listed, answers, plain = self._stretches(probes, min_length, options)
        return [
            Overlap(number, start, end, count, self._places(probe[start:end], where, plain))
            for number, (probe, stretches) in enumerate(zip(listed, answers, strict=True))
            for start, end, count in stretches
        ]

    def score(
        self,
        probes: Patterns,
        *,
        min_length: int = 20,
        where: int = 0,
        **options: Unpack[OverlapOptions],
    ) -> list[Score]:
        """For each probe, how much of it lies in the stretches that `overlap` gives."""
        scores: list[Score] = []
        listed, answers, plain = self._stretches(probes, min_length, options)
        for probe, stretches in zip(listed, answers, strict=True):
            pairs = itertools.pairwise([(0, 0, 0), *stretches])
            covered = sum(end - max(start, last[1]) for last, (start, end, _) in pairs)
            longest = max((probe[start:end] for start, end, _ in stretches), key=len, default=b"")
            places = self._places(longest, where, plain)
            scores.append(Score(len(scores), len(probe), covered, len(longest), places))
        return scores

    def _stretches(
        self, probes: Patterns, min_length: int, options: Options
    ) -> tuple[Sequence[bytes], list[Stretches], Options]:
        """The probes, the stretches of each, and the options to look for their places with."""
        listed, plain = list(map(to_bytes, text_list(probes, "probes"))), plain_options(options)
        if plain.get("case") == "smart":
            plain["case"] = "insensitive" if _native.ignores_case(listed, plain) else "sensitive"
        answers, notices = self._engine().overlap(listed, plain, min_length)
        warn(notices)
        return listed, answers, plain

    def _places(self, stretch: bytes, most: int, options: Options) -> tuple[Hit, ...]:
        if not (stretch and most):
            return ()
        batches, _ = self._engine().locate(stretch, {**options, "limit": most, "payloads": True})
        return tuple(Results(Hit, itertools.chain.from_iterable(batches)))

    def regions(
        self,
        label: Text,
        regions: Iterable[Text | Hit | tuple[Text, int, int] | tuple[Text, int, int, str]],
    ) -> list[bytes]:
        """Parts of sequences, in the case that their file had, as `samtools faidx` gives them.

        Each is written as "chr1:100-200", from 1; or is a hit, or a tuple of an id, a start from
        0, an end and perhaps a strand. On "-" it is reverse-complemented.
        """
        listed = list(map(_region, many(regions, "regions")))
        letters, notices = self._engine().regions(text(label), listed)
        warn(notices)
        return letters

    def _sampler(self, options: Options) -> Callable[[], Iterator[Row]]:
        """A way to some of the records that a query with these options looks in."""
        engine = self._engine()

        def sample() -> Iterator[Row]:
            # A snapshot outlives the closing of its store, and a cluster's actors do not.
            get_engine = (lambda: engine) if isinstance(engine, _native.Snapshot) else self._engine
            chosen = {name: options[name] for name in _SAMPLED_OPTIONS if name in options}
            # The hits are right without a sample, so its failure is not theirs.
            with contextlib.suppress(Error):
                for limits in _SAMPLES:
                    batches, _ = get_engine().search(b"", {**chosen, **limits, "ids_only": True})
                    yield from itertools.chain.from_iterable(batches)

        return sample


def _hints(engine: Engine, patterns: Patterns, options: Options) -> Notices:
    hints, _ = engine.hint(patterns, options)
    return [(kind, f"nothing found for a pattern; {hint}") for kind, hint in hints]


def _rows(engine: Engine, batches: Batches, patterns: Patterns, options: Options) -> Iterator[Row]:
    """The rows, which warn at their end. Hints read the store, so only an empty result has them."""
    # The caller may change its list before the rows are asked for.
    every, patterns = itertools.chain.from_iterable(batches), copy.copy(patterns)

    def start() -> tuple[list[Row], Notices]:
        first = list(itertools.islice(every, 1))
        return first, [] if first else _hints(engine, patterns, options)

    # A snapshot outlives the closing of its store. Actors do not, but their first rows are here.
    started = None if isinstance(engine, _native.Snapshot) else start()

    def parts() -> Iterator[Iterable[Row]]:
        first, hints = started or start()
        yield first
        yield every
        warn(hints + batches.notices())

    return itertools.chain.from_iterable(parts())


def _region(region: Any) -> object:
    if isinstance(region, Hit):
        region = str(region.id), region.start, region.end, region.strand
    if not isinstance(region, tuple):
        return text(region)
    id, start, end, *strand = region
    if strand not in ([], ["+"], ["-"], ["."]):
        raise ValueError(f"expected an id, a start, an end and '+' or '-', not {region!r}")
    return id, start, end, strand == ["-"]
