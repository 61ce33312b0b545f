"""2,000 small files as 2,000 collections."""

from itertools import islice

from .. import files, lines, texts
from ..bench import Bench, Section
from ..process import interleave
from ..results import Result

_FILE_BYTES = 20_000
_RARE_WORD = "heuristic"


def _run(bench: Bench, result: Result) -> None:
    count = bench.pick(2000, 50)
    text = texts.head(bench.corpora / "sources.txt", 2 * count * _FILE_BYTES)
    directory, store = bench.scratch / "files", bench.scratch / "many.fm"
    directory.mkdir()
    names = [f"{number:04}.txt" for number in range(count)]
    for name, block in zip(names, islice(texts.blocks(text, _FILE_BYTES), count), strict=True):
        (directory / name).write_bytes(block)
    bench.fmstore("add", store, *names, cwd=directory).output()

    ours, theirs = (
        bench.fmstore("query", store, _RARE_WORD),
        bench.rg("-nF", _RARE_WORD, cwd=directory),
    )
    expected = lines.digest(theirs)
    result.agree("`query`", "ripgrep", [] if lines.digest(ours) == expected else [_RARE_WORD])
    a, b = interleave(bench.pick(21, 1), ours.seconds, theirs.seconds)
    what = f"`query {_RARE_WORD}` in {count:,} collections, {expected.lines} lines"
    result.faster(what, a, "`rg -n`", b, 1)
    result.smaller("disk used", files.disk_use(store), "input", files.length(directory), 1.5)


SECTION = Section("many", _run, ("sources.txt",), tools=("rg",))
