"""The types of arguments. The extension module reads and checks the options."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

Text: TypeAlias = str | bytes
Patterns: TypeAlias = Text | Iterable[Text]
RecordId: TypeAlias = int | Text
Notes: TypeAlias = Mapping[str, Text | None] | Mapping[bytes, Text | None]
StrPath: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = StrPath | Iterable[StrPath]


class NameOptions(TypedDict, total=False):
    glob: str | Sequence[str]
    iglob: str | Sequence[str]
    type: str | Sequence[str]
    type_not: str | Sequence[str]


class OverlapOptions(NameOptions, total=False):
    case: Literal["sensitive", "insensitive", "smart"]
    both_strands: bool
    collections: Text | Sequence[Text] | None
    under: Paths
    fresh: bool
    field: str | Sequence[str] | None
    all_of: Text | Sequence[Text]
    none_of: Text | Sequence[Text]


class CountOptions(OverlapOptions, total=False):
    regex: bool
    degenerate: bool
    mismatches: int
    edits: int
    exact: tuple[int, int | None] | None
    word: bool
    whole_record: bool
    multiline: bool
    multiline_dotall: bool


class LocateOptions(CountOptions, total=False):
    payloads: bool
    limit: int | None
    max_per_label: int | None


class SearchOptions(LocateOptions, total=False):
    invert: bool
    before: int
    after: int
    ids_only: bool
    snippet: int | None


class IndexOptions(TypedDict, total=False):
    profile: Literal["default", "compact"]
    sample_rate: int


class FileOptions(IndexOptions, NameOptions, total=False):
    format: (
        Literal[
            "lines", "files", "fasta", "fastq", "csv", "jsonl", "parquet", "arrow", "bracket", "bwt"
        ]
        | None
    )
    field: str | Sequence[str] | None
    keep: str | Sequence[str] | None
    id_field: str | None
    delimiter: Text | None
    separator: Text | None
    quote: Text | None
    escape: Text | None
    skip_bad: bool
    molecule: Literal["dna", "rna", "protein"] | None
    encoding: str | None
    hidden: bool
    no_ignore: bool
    binary: bool
    follow: bool
    archives: bool
    max_filesize: int | None


class RunOptions(TypedDict, total=False):
    memory: int | None
    threads: int | None
    wait: float


class WriteOptions(IndexOptions, RunOptions, total=False):
    mode: Literal["new", "append", "replace", "update"]


class AddOptions(FileOptions, WriteOptions, total=False):
    name: Text | None
    rev: str | Sequence[str]
