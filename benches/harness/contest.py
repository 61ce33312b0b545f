"""Several indexes of one slice answer the same questions in turns."""

import random
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from statistics import median

from . import files, texts, workload
from .bench import Bench
from .entrants import Entrant, Entrants
from .results import Result, duration, figure, rate
from .texts import Slice
from .workload import Amounts, Round

_COLUMNS = {
    "warm": "first answer",
    "cold": "cold cache",
    "count": "count",
    "count_many": "batched",
    "count_many_2": "two threads",
    "locate": "locate, a hit",
    "extract": "extract 40 bytes",
}


@contextmanager
def entrants(bench: Bench, piece: Slice) -> Iterator[Entrants]:
    candidates = texts.cut(piece.text, random.Random(0), 100, workload.PATTERN_BYTES, piece.is_dna)
    # It has to be UTF-8 for ripgrep, and one of many different bytes is likely to be rare.
    pattern = max(filter(bytes.isascii, candidates), key=lambda pattern: len(set(pattern)))
    with ExitStack() as stack:
        yield Entrants(bench, piece, pattern, stack)


def hold(
    bench: Bench, result: Result, table: str, piece: Slice, field: list[Entrant], amounts: Amounts
) -> None:
    """Fill in each entrant's times, compare the answers, and add a row for each to the table."""
    differences: list[str] = []
    for questions in workload.rounds(piece, amounts, field[0].engine, bench.scratch):
        for verb in ("count", "count_many", "count_many_2", "locate", "extract"):
            differences += _ask([one for one in field if verb in one.verbs], verb, questions)
    _first_answers(field, bench.pick(3, 1))
    what = f"{result.corpus or 'text'}, {figure(len(piece.text) / files.MB)} MB"
    peers = ", ".join(one.name for one in field if not one.name.startswith("fmstore"))
    result.agree(f"{what}: counts, offsets and extracts", peers, differences)
    for entrant in field:
        _add_row(result, table, what, entrant, len(piece.text))


def _ask(field: list[Entrant], verb: str, questions: Round) -> Iterator[str]:
    """Time one request on each entrant, and name those whose answers differ."""
    path = {
        "count": questions.singles,
        "count_many": questions.batch,
        "count_many_2": questions.other_batch,
        "locate": questions.locates,
        "extract": questions.ranges,
    }[verb]
    expected = questions.extracted if verb == "extract" else None
    for entrant in field:
        asked = questions.scans if entrant.name == "scan" else path
        reply = entrant.engine.ask(verb, asked)
        answers = sorted(reply.answers) if verb == "locate" else reply.answers
        lines = asked.read_bytes().count(b"\n")
        units = max(len(answers), 1) if verb == "locate" else lines
        entrant.times.setdefault(verb, []).append(reply.seconds / units)
        expected = answers if expected is None else expected
        if answers != (expected if asked == path else expected[:lines]):
            yield f"{verb} by {entrant.name}"


def _first_answers(field: list[Entrant], rounds: int) -> None:
    for _ in range(rounds):
        for entrant in field:
            if entrant.file and entrant.first_answer:
                files.evict(entrant.file)
                entrant.times.setdefault("cold", []).append(entrant.first_answer.seconds())
                entrant.times.setdefault("warm", []).append(entrant.first_answer.seconds())


def _add_row(result: Result, table: str, what: str, entrant: Entrant, text_bytes: int) -> None:
    memory, build = entrant.bytes(), entrant.build
    cells = {
        "text": what,
        "index": entrant.name,
        "memory": figure(memory / text_bytes),
        "file": figure(files.length(entrant.file) / text_bytes) if entrant.file else "",
        "build": rate(text_bytes, build.seconds) if build else "",
        "build memory": figure(build.peak_bytes / text_bytes) if build else "",
    }
    for key, column in _COLUMNS.items():
        cells[column] = duration(median(entrant.times[key])) if key in entrant.times else ""
    raw = {"build": [build.seconds], "build_bytes": [float(build.peak_bytes)]} if build else {}
    result.add(table, cells, bytes=[memory], text_bytes=[text_bytes], **raw, **entrant.times)
