"""One store past 4 GiB of input, generated onto standard input."""

import random
import string
from collections.abc import Iterator
from pathlib import Path

from .. import files
from ..bench import Bench, Section
from ..process import Usage, say
from ..results import Result, duration, rate, size

_BLOCK_LINES = 8192
_LINE_BYTES = 128
_MEMORY = 2 << 30
_SMALL_SHARE = 8


def _template() -> bytes:
    """One MiB of lines of random words. Each starts with a gap for its block and its own number."""
    rng = random.Random(0)
    words = ["".join(rng.choices(string.ascii_lowercase, k=rng.randint(2, 9))) for _ in range(5000)]
    lines = (f"<#####.{n:04}> {' '.join(rng.choices(words, k=50))}" for n in range(_BLOCK_LINES))
    return "".join(line[: _LINE_BYTES - 1] + "\n" for line in lines).encode()


def _block(template: bytes, number: int) -> bytes:
    return template.replace(b"#####", b"%05d" % number)


def _add(bench: Bench, result: Result, store: Path, template: bytes, blocks: int) -> Usage:
    say(f"huge: adding {blocks} MiB")
    add = bench.fmstore("add", store, "-", "--name", "huge", "--memory", "2G")
    usage = add.usage(_block(template, number) for number in range(blocks))
    cells = {
        "input": size(blocks * files.MIB),
        "time": duration(usage.seconds),
        "rate": rate(blocks * files.MIB, usage.seconds),
        "peak memory": size(usage.peak_bytes),
        "disk": size(files.disk_use(store)),
    }
    result.add("`add --memory 2G`", cells, seconds=[usage.seconds], peak=[usage.peak_bytes])
    return usage


def _wrong_answers(bench: Bench, store: Path, template: bytes, blocks: int) -> Iterator[str]:
    """Lines at both ends, and on both sides of bytes 2^31 and 2^32."""
    total = blocks * _BLOCK_LINES
    edges = [(1 << bits) // _LINE_BYTES + step for bits in (31, 32) for step in (-1, 0)]
    spread = random.Random(0).sample(range(total * 19 // 20, total), 20)
    for index in (index for index in (0, *edges, *spread, total - 1) if index < total):
        block, line = divmod(index, _BLOCK_LINES)
        text = _block(template, block)[line * _LINE_BYTES :][:_LINE_BYTES]
        mark, number = text[: text.index(b">") + 1], index + 1
        for verb, arguments, answer in (
            ("query", [mark], b"huge:%d:%s" % (number, text)),
            ("locate", [mark], b"huge\t%d\t0\t%d\t%s\t+\t0\n" % (number, len(mark), mark)),
            ("get", [b"huge", b"%d" % number], text),
        ):
            if bench.fmstore(verb, store, *arguments).output() != answer:
                yield f"`{verb}` of line {number}"
    if int(bench.fmstore("count", store, " ").output()) != blocks * template.count(b" "):
        yield "the count of spaces"


def _run(bench: Bench, result: Result) -> None:
    template, blocks = _template(), bench.pick(4200, 16)
    store = bench.scratch / "huge.fm"
    small = _add(bench, result, store, template, blocks // _SMALL_SHARE)
    store.unlink()
    large = _add(bench, result, store, template, blocks)
    what = f"ids and text in {blocks / 1024:.2f} GiB"
    result.agree(what, "the generator", list(_wrong_answers(bench, store, template, blocks)))
    scaled = f"{_SMALL_SHARE} times that of 1/{_SMALL_SHARE} of it"
    result.slower("time", [large.seconds], scaled, [small.seconds * _SMALL_SHARE], 1)
    result.smaller("peak memory", large.peak_bytes, scaled, small.peak_bytes * _SMALL_SHARE, 1)
    result.smaller("peak memory", large.peak_bytes, "the ceiling", _MEMORY, 1)


SECTION = Section("huge", _run)
