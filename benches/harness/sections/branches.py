"""A tree that is switched between two branches, with `update` each time."""

import time
from pathlib import Path

from .. import files, lines, texts
from ..bench import Bench, Section
from ..results import Result, duration, figure, size

_TREE_BYTES = 31 * files.MB
_FILE_BYTES = 12_000
# One file in this many differs between the branches.
_DIFFERING = 5
_BRANCHES = ("main", "topic")
# Longer than a tick of the file system's clock, which `update` would otherwise wait out.
_SETTLING_SECONDS = 0.05


def _check_out(tree: Path, blocks: list[bytes], branch: str) -> None:
    """Writes only the files that differ, as git does."""
    for number, block in enumerate(blocks):
        path = tree / f"{number // 100:02}" / f"{number:04}.c"
        if number % _DIFFERING == 0:
            # In the middle, or the file would pass for one that has grown.
            middle = block.find(b"\n", len(block) // 2) + 1
            block = block[:middle] + f"only on branch {branch}\n".encode() + block[middle:]
        elif path.exists():
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(block)
    time.sleep(_SETTLING_SECONDS)


def _differences(bench: Bench, store: Path, tree: Path) -> list[str]:
    def differs(word: str) -> bool:
        theirs = bench.rg("-nF", "--no-ignore", word, tree.name, cwd=tree.parent)
        occurrences = sum(path.read_bytes().count(word.encode()) for path in files.files_in(tree))
        is_counted = int(bench.fmstore("count", store, word).output()) == occurrences
        ours = bench.fmstore("query", store, word)
        return not is_counted or lines.digest(ours) != lines.digest(theirs)

    return list(filter(differs, ["return", *(f"only on branch {name}" for name in _BRANCHES)]))


def _run(bench: Bench, result: Result) -> None:
    text = texts.head(bench.corpora / "sources.txt", _TREE_BYTES)
    blocks = list(filter(lines.is_plain_text, texts.blocks(text, _FILE_BYTES)))
    tree, store, new = (bench.scratch / name for name in ("tree", "switched.fm", "new.fm"))
    _check_out(tree, blocks, _BRANCHES[0])
    bench.fmstore("add", store, tree, "--no-ignore").output()

    updates, builds, sizes, differences = [], [], [], []
    for switch in range(1, bench.pick(12, 3) + 1):
        _check_out(tree, blocks, _BRANCHES[switch % 2])
        updates.append(bench.fmstore("update", store).seconds())
        files.remove(new)
        builds.append(bench.fmstore("add", new, tree, "--no-ignore").seconds())
        sizes.append(files.disk_use(store))
        differences += [f"`{it}` after switch {switch}" for it in _differences(bench, store, tree)]
        cells = {
            "switch": str(switch),
            "`update`": duration(updates[-1]),
            "over a whole build": figure(updates[-1] / builds[-1]),
            "disk used": size(sizes[-1]),
            "over a new store": figure(sizes[-1] / files.disk_use(new)),
        }
        result.add(f"Switching a tree of {size(files.length(tree))}", cells)

    result.agree("answers after each switch", "ripgrep", differences)
    # The mean, since a median would hide a switch that builds everything again now and then.
    mean = sum(updates) / len(updates)
    result.slower("the mean switch", [mean], "a whole build", builds, 2 / _DIFFERING)
    result.smaller("the most disk used", max(sizes), "a new store", files.disk_use(new), 1.5)


SECTION = Section("branches", _run, ("sources.txt",), tools=("rg",))
