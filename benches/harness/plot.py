"""Size against speed as an SVG picture: one panel for each corpus, both axes logarithmic."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from statistics import median

from .results import Result

_COLUMNS, _WIDTH, _HEIGHT = 3, 320, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 14, 30, 44
_LEGEND_HEIGHT = 68
_OURS = ("#d55e00", "#e69f00")
_THEIRS = ("#0072b2", "#56b4e9", "#009e73", "#cc79a7", "#000000", "#999999", "#7b3294", "#c2a5cf")


@dataclass(frozen=True)
class _Point:
    corpus: str
    index: str
    size: float
    microseconds: float


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start: float
    end: float

    @classmethod
    def around(cls, values: list[float], start: float, end: float) -> "_Axis":
        return cls(min(values) / 1.5, max(values) * 1.5, start, end)

    def place(self, value: float) -> float:
        share = math.log(value / self.low) / math.log(self.high / self.low)
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self) -> list[float]:
        steps = (step * 10.0**power for power in range(-3, 5) for step in (1, 3))
        return [step for step in steps if self.low <= step <= self.high]


def svg(results: list[Result]) -> str | None:
    """The picture, if the `indexes` section has run."""
    points = _points(results)
    if not points:
        return None
    corpora = list(dict.fromkeys(point.corpus for point in points))
    names = list(dict.fromkeys(point.index for point in points))
    colours = dict(zip([name for name in names if _is_ours(name)], _OURS, strict=False))
    colours |= zip([name for name in names if not _is_ours(name)], _THEIRS, strict=False)
    x = _Axis.around([point.size for point in points], _LEFT, _WIDTH - _RIGHT)
    y = _Axis.around([point.microseconds for point in points], _HEIGHT - _BOTTOM, _TOP)
    width, height = _COLUMNS * _WIDTH, _LEGEND_HEIGHT + math.ceil(len(corpora) / _COLUMNS) * _HEIGHT
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        f'height="{height}" font-family="sans-serif" font-size="11" text-anchor="middle">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="{width / 2}" y="18" font-size="14">One count of a 20-byte pattern against '
        "the memory that the index takes; lower left is better</text>",
        f'<text x="{width / 2}" y="35">sdsl, fm-index and fmstore compact index a smaller slice '
        "than the others</text>",
    ]
    for number, (name, colour) in enumerate(colours.items()):
        left = 20 + number * (width - 20) // len(colours)
        parts.append(_marker(left, 54, name, colour))
        parts.append(f'<text x="{left + 10}" y="58" text-anchor="start">{escape(name)}</text>')
    for number, corpus in enumerate(corpora):
        row, column = divmod(number, _COLUMNS)
        parts.append(
            f'<g transform="translate({column * _WIDTH} {_LEGEND_HEIGHT + row * _HEIGHT})">'
        )
        parts.extend(_frame(corpus, x, y))
        parts.extend(
            _marker(x.place(one.size), y.place(one.microseconds), one.index, colours[one.index])
            for one in reversed(points)
            if one.corpus == corpus
        )
        parts.append("</g>")
    return "\n".join([*parts, "</svg>\n"])


def _points(results: list[Result]) -> list[_Point]:
    """One point for each index and corpus, from the largest slice that it was measured on."""
    points: dict[tuple[str, str], _Point] = {}
    for result in results:
        for row in result.rows:
            if result.section == "indexes" and "count" in row.raw and row.cells["index"] != "scan":
                size = row.raw["bytes"][0] / row.raw["text_bytes"][0]
                point = _Point(
                    result.corpus, row.cells["index"], size, median(row.raw["count"]) * 1e6
                )
                points.setdefault((point.corpus, point.index), point)
    return list(points.values())


def _is_ours(name: str) -> bool:
    return name.startswith("fmstore")


def _marker(x: float, y: float, name: str, colour: str) -> str:
    if _is_ours(name):
        return f'<path d="M{x} {y} m0 -7 l7 7 l-7 7 l-7 -7 z" fill="{colour}"/>'
    return f'<circle cx="{x}" cy="{y}" r="4.5" fill="{colour}"/>'


def _frame(title: str, x: _Axis, y: _Axis) -> Iterator[str]:
    middle = (x.start + x.end) / 2
    yield f'<text x="{middle}" y="{_TOP - 8}" font-weight="bold">{escape(title)}</text>'
    for tick in x.ticks():
        yield f'<path d="M{x.place(tick)} {y.start} V{y.end}" stroke="#ddd"/>'
        yield f'<text x="{x.place(tick)}" y="{y.start + 14}">{tick:g}</text>'
    for tick in y.ticks():
        yield f'<path d="M{x.start} {y.place(tick)} H{x.end}" stroke="#ddd"/>'
        yield f'<text x="{x.start - 5}" y="{y.place(tick) + 4}" text-anchor="end">{tick:g}</text>'
    yield f'<path d="M{x.start} {y.end} V{y.start} H{x.end}" stroke="#444" fill="none"/>'
    yield f'<text x="{middle}" y="{y.start + 30}">bytes for each byte of text</text>'
    yield f'<text transform="translate(18 {(y.start + y.end) / 2}) rotate(-90)">µs</text>'
