"""What was measured, and the JSON file that keeps it."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from statistics import median
from typing import Literal

from .files import MB

TARGETS = "Targets"


@dataclass(frozen=True)
class Row:
    """One row of a table, with the figures behind it in seconds and bytes."""

    table: str
    cells: dict[str, str]
    raw: dict[str, list[float]] = field(default_factory=dict)


@dataclass
class Result:
    """One run of a section on one corpus, or on none in particular."""

    section: str
    corpus: str
    date: str
    machine: str
    seconds: float = 0.0
    error: str = ""
    rows: list[Row] = field(default_factory=list)

    def add(self, table: str, cells: dict[str, str], **raw: list[float]) -> None:
        self.rows.append(Row(table, cells, raw))

    def agree(self, what: str, peer: str, differences: list[str]) -> None:
        """Answers that must be the same as the peer's."""
        measured = f"{len(differences)} differ, such as {differences[0]}" if differences else "same"
        self._target(what, "", peer, measured, "same", "WRONG" if differences else "met")

    def faster(
        self, what: str, ours: list[float], peer: str, theirs: list[float], times: float
    ) -> None:
        """fmstore must be at least `times` as fast as the peer."""
        ratio = median(theirs) / median(ours)
        cells = duration(median(ours)), f"{peer}: {duration(median(theirs))}"
        self.ratio(what, *cells, ratio, "≥", times, "as fast", ours=ours, theirs=theirs)

    def slower(
        self, what: str, ours: list[float], peer: str, theirs: list[float], times: float
    ) -> None:
        """fmstore may take at most `times` the peer's time."""
        ratio = median(ours) / median(theirs)
        cells = duration(median(ours)), f"{peer}: {duration(median(theirs))}"
        self.ratio(what, *cells, ratio, "≤", times, "the time", ours=ours, theirs=theirs)

    def smaller(self, what: str, ours: float, peer: str, theirs: float, times: float) -> None:
        """fmstore may take at most `times` the peer's bytes."""
        cells = size(ours), f"{peer}: {size(theirs)}"
        self.ratio(
            what, *cells, ours / theirs, "≤", times, "the size", ours=[ours], theirs=[theirs]
        )

    def ratio(
        self,
        what: str,
        fmstore: str,
        against: str,
        ratio: float,
        sign: Literal["≥", "≤"],
        bound: float,
        unit: str,
        /,
        **raw: list[float],
    ) -> None:
        is_met = ratio >= bound if sign == "≥" else ratio <= bound
        measured, target = f"{figure(ratio)}x {unit}", f"{sign} {bound:g}"
        self._target(what, fmstore, against, measured, target, "met" if is_met else "MISSED", **raw)

    def _target(self, *cells: str, **raw: list[float]) -> None:
        names = ("what", "fmstore", "against", "measured", "target", "verdict")
        self.add(TARGETS, dict(zip(names, cells, strict=True)), **raw)

    def verdicts(self) -> list[str]:
        return [row.cells["verdict"] for row in self.rows if row.table == TARGETS]


def load(path: Path) -> list[Result]:
    stored = json.loads(path.read_text(encoding="utf-8")) if path.exists() else []
    return [Result(**{**one, "rows": [Row(**row) for row in one["rows"]]}) for one in stored]


def save(path: Path, result: Result) -> None:
    """Keep a result, in place of an earlier one for the same section and corpus."""
    results = {(one.section, one.corpus): asdict(one) for one in [*load(path), result]}
    partial = path.with_suffix(".part")
    partial.write_text(json.dumps(list(results.values()), indent=1), encoding="utf-8")
    partial.replace(path)


def figure(value: float) -> str:
    """Three significant digits, never with an exponent for a large value."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def duration(seconds: float) -> str:
    for unit, scale in (("s", 1.0), ("ms", 1e3), ("µs", 1e6)):
        if seconds * scale >= 1:
            return f"{figure(seconds * scale)} {unit}"
    return f"{figure(seconds * 1e9)} ns"


def size(count: float) -> str:
    return f"{figure(count / MB)} MB"


def rate(count: float, seconds: float) -> str:
    return f"{size(count / seconds)}/s"
