"""Stores of one corpus, built by the program under test and by the baseline."""

from dataclasses import dataclass
from pathlib import Path
from zlib import crc32

from . import files, texts
from .bench import Bench
from .corpora import KERNEL, LOG
from .process import Argument, Command, say
from .results import Result, figure, rate, size

FMSTORE, BASELINE = "fmstore", "baseline"

# The least ratio of speeds that is within the noise.
NO_SLOWER = 0.85

_MOST_OF_THE_INPUT = {KERNEL: 0.75, "logs.txt": 0.25, LOG: 0.38}
_ADD_OVER_THE_BASELINE = {KERNEL: 1.3, "sources.txt": 1.3, LOG: 1.3}


@dataclass(frozen=True)
class Store:
    """A store and the program that reads it."""

    program: Path
    path: Path
    # None for a store that an earlier run built.
    add_seconds: float | None

    def query(self, *arguments: Argument) -> Command:
        return Command([self.program, "query", self.path, *arguments], may_find_nothing=True)


def build(bench: Bench, corpus: str, *options: str, profile: str = "default") -> dict[str, Store]:
    """By FMSTORE and BASELINE. They stay as `add` leaves them, except in the compact profile."""

    def build_with(program: Path, directory: str) -> Store:
        path = bench.cache / "stores" / directory / f"{corpus}.{profile}.fm"
        seconds: float | None = None

        def add(partial: Path) -> None:
            nonlocal seconds
            say(f"building {path.relative_to(bench.cache)}")
            files.warm(bench.corpora / corpus)
            line: list[Argument] = [program, "add", partial, corpus, "--profile", profile]
            seconds = Command([*line, *options], bench.corpora).seconds()
            if profile == "compact":
                Command([program, "compact", partial]).output()

        if not bench.reuses_stores:
            files.remove(path)
        files.warm(files.cached(path, add))
        return Store(program, path, seconds)

    stores = {FMSTORE: build_with(bench.programs.fmstore, FMSTORE)}
    if baseline := bench.programs.baseline:
        stores[BASELINE] = build_with(baseline, f"{BASELINE}-{crc32(baseline.read_bytes()):08x}")
    return stores


def judge(result: Result, source: Path, stores: dict[str, Store]) -> None:
    """The size of each store and the speed of its `add`, and the targets for both."""
    input_bytes = files.length(source)
    for name, store in stores.items():
        length, disk = files.length(store.path), files.disk_use(store.path)
        cells = {
            "corpus": source.name,
            "input": size(input_bytes),
            "program": name,
            "length": figure(length / input_bytes),
            "disk": figure(disk / input_bytes),
            "add": rate(input_bytes, store.add_seconds) if store.add_seconds else "reused",
        }
        result.add("Bytes for each byte of input", cells, bytes=[input_bytes, length, disk])
    ours, old = stores[FMSTORE], stores.get(BASELINE)
    what = f"{source.name}: disk used after `add`"
    most = _MOST_OF_THE_INPUT.get(source.name, 1)
    result.smaller(what, files.disk_use(ours.path), "input", input_bytes, most)
    if old and old.add_seconds and ours.add_seconds:
        what = f"{source.name}: `add`"
        times = _ADD_OVER_THE_BASELINE.get(source.name, NO_SLOWER)
        result.faster(what, [ours.add_seconds], BASELINE, [old.add_seconds], times)


def counts(bench: Bench, store: Path, patterns: list[bytes]) -> dict[bytes, int]:
    """The hits of each pattern."""
    # The first line keeps the file from looking like FASTA or FASTQ.
    path = texts.write_lines(bench.scratch / "patterns", [b"first", *patterns])
    rows = bench.fmstore("count", store, "-f", path).output().splitlines()[1:]
    return {p: int(row.split(b"\t")[0]) for p, row in zip(patterns, rows, strict=True)}
