"""The questions that every index in a contest is asked."""

import random
from dataclasses import dataclass
from pathlib import Path

from . import texts
from .engine import Engine
from .process import expect
from .texts import Slice

PATTERN_BYTES = 20
_EXTRACT_BYTES = 40
_HITS_OF_A_LOCATE = range(8, 1001)


@dataclass(frozen=True)
class Amounts:
    """How many rounds there are, and how much work each one holds."""

    rounds: int
    batch: int
    singles: int
    hits: int
    extracts: int
    scans: int = 4


@dataclass(frozen=True)
class Round:
    """Files of questions. Each round has its own, so that no answer is still in a CPU cache."""

    batch: Path
    other_batch: Path
    singles: Path
    # The first few of `singles`: all that a sequential scan has time for.
    scans: Path
    locates: Path
    ranges: Path
    extracted: list[int]


def rounds(piece: Slice, amounts: Amounts, counter: Engine, directory: Path) -> list[Round]:
    """The same questions on every run. `counter` tells which patterns are worth locating."""
    rng = random.Random(len(piece.text))

    def cut(count: int, size: int = PATTERN_BYTES) -> list[bytes]:
        return texts.cut(piece.text, rng, count, size, piece.is_dna)

    def locates() -> list[bytes]:
        """Patterns with enough hits that locating outweighs the search, and none with very many."""
        count = max(amounts.hits // 20, 500)
        candidates = list(dict.fromkeys(cut(count, 8) + cut(count, 12) + cut(count)))
        rng.shuffle(candidates)
        counts = counter.ask("count_many", texts.write_lines(directory / "tried", candidates))
        chosen, hits = [], 0
        for pattern, count in zip(candidates, counts.answers, strict=True):
            if count in _HITS_OF_A_LOCATE and hits < amounts.hits:
                chosen.append(pattern)
                hits += count
        expect(bool(chosen), "no pattern has the right number of hits to locate")
        return chosen

    def make(number: int) -> Round:
        def write(name: str, lines: list[bytes]) -> Path:
            return texts.write_lines(directory / f"{name}-{number}", lines)

        singles = cut(amounts.singles)
        starts = texts.starts(piece.text, rng, amounts.extracts, _EXTRACT_BYTES, piece.is_dna)
        return Round(
            batch=write("batch", cut(amounts.batch)),
            other_batch=write("other-batch", cut(amounts.batch)),
            singles=write("singles", singles),
            scans=write("scans", singles[: amounts.scans]),
            locates=write("locates", locates()),
            ranges=write("ranges", [b"%d %d" % (at, at + _EXTRACT_BYTES) for at in starts]),
            extracted=[byte for at in starts for byte in piece.text[at : at + _EXTRACT_BYTES]],
        )

    return [make(number) for number in range(amounts.rounds)]
