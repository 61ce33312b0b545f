"""Changing a store in place: one file of a tree, many small appends, and `compact`."""

import shutil
from itertools import islice
from statistics import median

from .. import files, lines, texts
from ..bench import Bench, Section
from ..process import interleave
from ..results import Result, duration, size

_APPEND_BYTES = 100_000


def _update(bench: Bench, result: Result) -> None:
    tree, store = bench.scratch / "tree", bench.scratch / "tree.fm"
    shutil.copytree(bench.corpora / "tree", tree)
    adding = bench.fmstore("add", store, tree).seconds()
    changed = next(tree.rglob("http/server.go"))
    updates, differences = [], []
    for number in range(3):
        mark = f"// changed for the benchmark, time {number}"
        changed.write_bytes(changed.read_bytes() + mark.encode() + b"\n")
        updates.append(bench.fmstore("add", store, tree, "--update").seconds())
        for pattern in (mark, "func ListenAndServe"):
            theirs = bench.rg("-nF", pattern, "tree", cwd=bench.scratch)
            if lines.digest(bench.fmstore("query", store, pattern)) != lines.digest(theirs):
                differences.append(f"`{pattern}`")
    result.slower("`add --update`, one file of the tree", updates, "adding it all", [adding], 0.1)
    result.agree("`query` after each update", "ripgrep", differences)


def _append(bench: Bench, result: Result) -> None:
    count = bench.pick(1000, 15)
    text = texts.head(bench.corpora / "sources.txt", 2 * count * _APPEND_BYTES)
    blocks = list(islice(texts.blocks(text, _APPEND_BYTES), count))
    whole, grown, new = (bench.scratch / name for name in ("log", "grown.fm", "new.fm"))
    input_bytes = whole.write_bytes(b"".join(blocks))
    bench.fmstore("add", new, whole).output()
    append = bench.fmstore("add", grown, "-", "--name", "log", "--append")
    appends = [append.usage([block]).seconds for block in blocks]

    def check(state: str) -> None:
        expected = lines.digest(bench.rg("-nF", "return", "log", cwd=bench.scratch))
        is_same = lines.digest(bench.fmstore("query", grown, "return")) == expected
        result.agree(f"`query` after {state}", "ripgrep", [] if is_same else ["`return`"])

    check(f"{count:,} appends of 100 KB")
    counts = (bench.fmstore("count", store, "spin_lock_irqsave").seconds for store in (grown, new))
    a, b = interleave(bench.pick(41, 1), *counts)
    result.slower("`count` after them", a, "after one `add`", b, 2)
    before = files.disk_use(grown)
    compacting = bench.fmstore("compact", grown).seconds()
    check("`compact`")
    # A new store may end in a hole, which would make it too easy to match.
    bench.fmstore("compact", new).output()
    result.smaller("length after it", files.length(grown), "a new store", files.length(new), 1.1)
    result.smaller("length after it", files.length(grown), "input", input_bytes, 1)
    cells = {
        "median append": duration(median(appends)),
        "slowest append": duration(max(appends)),
        "all appends": duration(sum(appends)),
        "disk before `compact`": size(before),
        "`compact`": duration(compacting),
    }
    result.add("Appending", cells, appends=appends, compact=[compacting])


def _run(bench: Bench, result: Result) -> None:
    _update(bench, result)
    _append(bench, result)


SECTION = Section("changes", _run, ("tree", "sources.txt"), tools=("rg",))
