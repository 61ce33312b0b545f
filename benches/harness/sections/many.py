"""Many small files, each a collection, against the same files as one collection."""

from itertools import islice
from pathlib import Path
from statistics import median

from .. import files, lines, texts
from ..bench import Bench, Section
from ..process import Command, interleave
from ..results import Result, duration, figure

_FILE_BYTES = 1500
_RARE_WORD = "copy_process"

# The names of this many files fit on a command line.
_NAMES_AT_A_TIME = 50_000


def _write(bench: Bench, directory: Path, count: int) -> list[str]:
    text = texts.head(bench.corpora / "sources.txt", 2 * count * _FILE_BYTES)
    blocks = list(islice(texts.blocks(text, _FILE_BYTES), count))
    blocks[count // 2] += f"{_RARE_WORD}();\n".encode()
    directory.mkdir()
    for number, block in enumerate(blocks):
        (directory / f"{number:06}").write_bytes(block)
    return [f"{number:06}" for number in range(count)]


def _measure(bench: Bench, result: Result, count: int) -> None:
    directory = bench.scratch / f"files{count}"
    many, one, tiny = (bench.scratch / f"{name}{count}.fm" for name in ("many", "one", "tiny"))
    names, rounds, of = _write(bench, directory, count), bench.pick(41, 1), f"{count:,} collections"
    chosen = names[count // 2]
    adds = [
        bench.fmstore("add", many, *names[first : first + _NAMES_AT_A_TIME], cwd=directory).usage()
        for first in range(0, count, _NAMES_AT_A_TIME)
    ]
    bench.fmstore("add", one, directory).output()
    bench.fmstore("add", tiny, chosen, cwd=directory).output()
    size, input_bytes = files.disk_use(many), files.length(directory)
    result.smaller(f"{of}: disk used", size, "input", input_bytes, 1.2)

    def answers_differ(word: str) -> bool:
        theirs = lines.digest(bench.rg("-nF", word, cwd=directory))
        counts = {bench.fmstore("count", store, word).output() for store in (many, one)}
        return lines.digest(bench.fmstore("query", many, word)) != theirs or len(counts) > 1

    result.agree(f"{of}: answers", "ripgrep", list(filter(answers_differ, (_RARE_WORD, "return"))))

    def compare(what: str, ours: Command, against: str, theirs: Command, times: float) -> None:
        a, b = interleave(rounds, ours.seconds, theirs.seconds)
        result.slower(f"{of}: {what}", a, against, b, times)

    for verb, word in (("count", "the"), ("query", _RARE_WORD)):
        ours, theirs = (bench.fmstore(verb, store, word) for store in (many, one))
        compare(f"`{verb} {word}`", ours, "one collection", theirs, 3)
    for verb in ("count", "query"):
        ours, theirs = (bench.fmstore(verb, it, "e", "--in", chosen) for it in (many, tiny))
        compare(f"`{verb} e --in NAME`", ours, "a tiny store", theirs, 2)

    # They are written first, as `add` waits for the clock to move past a file's last change.
    for number in range(rounds):
        (directory / f"{number}x").write_bytes(b"x" + (directory / names[number]).read_bytes())
    commits: dict[Path, list[float]] = {many: [], tiny: []}
    for number in range(rounds):
        for store, times in commits.items():
            add = bench.fmstore("add", store, f"{number}x", cwd=directory)
            times.append(add.seconds())
    result.slower(f"{of}: committing one more", commits[many], "a tiny store", commits[tiny], 2)
    cells = {
        "collections": f"{count:,}",
        "`add`": duration(sum(add.seconds for add in adds)),
        "peak memory over input": figure(max(add.peak_bytes for add in adds) / input_bytes),
        "size": figure(size / input_bytes),
        "one more": duration(median(commits[many])),
    }
    result.add("Many small collections", cells)


def _run(bench: Bench, result: Result) -> None:
    for count in bench.pick((10_000, 100_000), (400,)):
        _measure(bench, result, count)


SECTION = Section("many", _run, ("sources.txt",), tools=("rg",))
