"""Batched counts in stores that `compact` has made one segment of, against genedex."""

import random
from pathlib import Path

from .. import contest, corpora, files, texts
from ..bench import Bench, Section
from ..results import Result
from ..texts import Slice
from ..workload import Amounts
from .growth import mixed_text
from .indexes import QUICK

_CHROMOSOME_BYTES = 50 * files.MB


def _dna(size: int, path: Path) -> Slice:
    """Random letters, as no corpus has a gigabyte of distinct DNA."""
    rng, letters, each = random.Random(0), b"ACGT" * 64, min(size, _CHROMOSOME_BYTES)
    records = [rng.randbytes(each).translate(letters) for _ in range(size // each)]
    path.write_bytes(b"".join(b">%d\n%s\n" % row for row in enumerate(records, 1)))
    plain, text = path.with_suffix(".letters"), b"\n".join(records)
    plain.write_bytes(text)
    return Slice(path, plain, text, is_dna=True)


def _race(bench: Bench, result: Result, kind: str, piece: Slice, times: int) -> None:
    amounts = Amounts(5, batch=100_000, singles=10_000, hits=2000, extracts=100, scans=0)
    with contest.entrants(bench, piece) as entrants:
        # In this order, as the memory would not hold both builds at once.
        ours = entrants.fmstore("fmstore", "--sample-rate", "16")
        rival = entrants.peer("genedex")
        table = "Compacted stores (sizes in bytes for each byte of text)"
        contest.hold(bench, result, table, piece, [ours, rival], bench.pick(amounts, QUICK))
    what = f"{len(piece.text) // files.MB:,} MB of {kind}: batched count"
    result.faster(what, ours.times["count_many"], "genedex", rival.times["count_many"], times)


def _run(bench: Bench, result: Result) -> None:
    for size in bench.pick((100 * files.MB, 1000 * files.MB), (2 * files.MB,)):
        _race(bench, result, "DNA", _dna(size, bench.scratch / f"dna{size}.fa"), 2)
        path = bench.scratch / f"text{size}.txt"
        _race(bench, result, "text", texts.slice_of_text(mixed_text(bench, size), path), 1)


SECTION = Section("compacted", _run, corpora.ALL, builds=("resident", "peers"))
