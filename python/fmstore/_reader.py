"""The queries that one store and a cluster of shards both answer."""

import abc
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol, Self, TypeAlias, Unpack

from fmstore._arguments import one_or_many, plain_options, text
from fmstore._errors import warn
from fmstore._options import CountOptions, LocateOptions, Patterns, RecordId, SearchOptions, Text
from fmstore._results import Collection, Hit, Match

Options: TypeAlias = Mapping[str, Any]
Row: TypeAlias = tuple[Any, ...]
Batches: TypeAlias = Iterator[Iterable[Row]]
Notices: TypeAlias = list[str]


class Engine(Protocol):
    """Answers in plain tuples; hits and matches come in batches."""

    def collections(self) -> Iterable[Row]: ...
    def count(self, patterns: Patterns, options: Options) -> tuple[int, Notices]: ...
    def count_many(self, patterns: Patterns, options: Options) -> tuple[list[int], Notices]: ...
    def locate(self, patterns: Patterns, options: Options) -> tuple[Batches, Notices]: ...
    def search(self, patterns: Patterns, options: Options) -> tuple[Batches, Notices]: ...
    def get(self, label: Text, id: RecordId, start: int, end: int | None) -> bytes: ...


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
            mismatches: allow this many substituted bytes.
            both_strands: in sequences, also find the reverse complement.
        """
        patterns = one_or_many(pattern, "patterns")
        count, notices = self._engine().count(patterns, plain_options(options))
        warn(notices)
        return count

    def count_many(self, patterns: Iterable[Text], **options: Unpack[CountOptions]) -> list[int]:
        """The count of each pattern; much faster than a loop. Takes the options of `count`."""
        batch = one_or_many(patterns, "patterns")
        if isinstance(batch, str | bytes):
            raise TypeError("count_many takes an iterable of patterns; for one, use count")
        counts, notices = self._engine().count_many(batch, plain_options(options))
        warn(notices)
        return counts

    def locate(self, pattern: Patterns, **options: Unpack[LocateOptions]) -> Iterator[Hit]:
        """Each occurrence of the pattern or patterns, by collection, label, record and offset.

        Options, beside those of `count`:
            glob: keep to the labels that match; "!" in front of a glob leaves them out.
            iglob, type, type_not: as ripgrep's flags of these names.
            under: keep to the files that came from this path, or one of these, or from under it.
            limit: stop after this many.
        """
        patterns = one_or_many(pattern, "patterns")
        batches, notices = self._engine().locate(patterns, plain_options(options))
        warn(notices)
        return map(Hit._make, itertools.chain.from_iterable(batches))

    def search(self, pattern: Patterns, **options: Unpack[SearchOptions]) -> Iterator[Match]:
        """Each record that holds the pattern, or any of several, in the order of `locate`.

        Options, beside those of `locate`:
            regex: patterns are in the syntax of Rust's regex crate.
            all_of, none_of: patterns that the record must also hold; must not hold.
            edits: allow this many inserted, deleted or substituted characters.
            word, whole_record: a match must be a whole word; the whole record.
            invert: select the records that do not match.
            max_per_label: at most this many matching records of each label.
            before, after: also give this many records around each match.
            ids_only: leave out the text, which is faster.
        """
        patterns = one_or_many(pattern, "patterns")
        batches, notices = self._engine().search(patterns, plain_options(options))
        warn(notices)
        return map(Match._make, itertools.chain.from_iterable(batches))

    def get(self, label: Text, id: RecordId, start: int = 0, end: int | None = None) -> bytes:
        """A record, or its bytes from `start` up to `end`."""
        return self._engine().get(text(label), id, start, end)
