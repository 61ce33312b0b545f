"""Staying current: `update` of a tree and of a log, and a watch on the tree."""

import shutil
import time
from pathlib import Path

from .. import corpora, files, lines
from ..bench import Bench, Section
from ..process import Command, interleave
from ..results import Result, duration, size
from ..watcher import Watcher

# Longer than a tick of the file system's clock, which `update` would otherwise wait out.
_SETTLING_SECONDS = 0.05
_PATIENCE_SECONDS = 120


def _append(path: Path, line: str) -> None:
    with path.open("a") as file:
        file.write(line + "\n")


def _update_after(bench: Bench, store: Path, path: Path) -> float:
    _append(path, f"appended at {time.time_ns()}")
    time.sleep(_SETTLING_SECONDS)
    return bench.fmstore("update", store).seconds()


def _agree(bench: Bench, result: Result, when: str, store: Path, source: Path) -> None:
    ours = bench.fmstore("query", store, "appended at")
    theirs = bench.rg("-nF", "--no-ignore", "appended at", source.name, cwd=source.parent)
    is_same = lines.digest(ours) == lines.digest(theirs)
    result.agree(f"`query` after {when}", "ripgrep", [] if is_same else ["the new lines"])


def _seconds_until(query: Command, expected: int) -> float:
    began = time.perf_counter()
    while int(query.output()) != expected and time.perf_counter() - began < _PATIENCE_SECONDS:
        time.sleep(0.02)
    return time.perf_counter() - began


def _watch(bench: Bench, result: Result, store: Path, tree: Path, sources: list[Path]) -> None:
    count, waits = bench.fmstore("count", store, "appended at once"), []
    with Watcher(bench, store) as watcher:
        for number in range(bench.pick(11, 2)):
            _append(sources[number], "appended at once")
            waits.append(_seconds_until(count, number + 1))
            time.sleep(1)
        # The first includes the start of the watch.
        result.slower("a watch: the slowest change to be found", [max(waits[1:])], "limit", [2], 1)

        before, idle = watcher.cpu_seconds(), bench.pick(10, 1)
        time.sleep(idle)
        cells = {f"CPU time in {idle} s": f"{watcher.cpu_seconds() - before:.2f} s"}

        switched = sources[:: max(len(sources) // 3000, 1)]
        for path in switched:
            _append(path, "appended at once")
        seconds = _seconds_until(count, len(waits) + len(switched))
        cells[f"{len(switched):,} changed files are found after"] = duration(seconds)
        result.add("A watch on the tree", cells | {"memory": size(watcher.resident_bytes())})
    _agree(bench, result, "the watch", store, tree)


def _tree(bench: Bench, result: Result) -> None:
    tree, store = bench.scratch / "tree", bench.scratch / "tree.fm"
    shutil.copytree(bench.corpora / corpora.KERNEL, tree, symlinks=True)
    bench.fmstore("add", store, tree, "--no-ignore").output()
    sources = [path for path in files.files_in(tree) if path.suffix == ".c"]
    listing, rounds = bench.rg("--files", "--no-ignore", cwd=tree), bench.pick(11, 1)
    for what, update in (
        ("nothing changed", bench.fmstore("update", store).seconds),
        ("one file changed", lambda: _update_after(bench, store, sources[len(sources) // 2])),
    ):
        ours, theirs = interleave(rounds, update, listing.seconds)
        result.slower(f"`update` of the tree, {what}", ours, "`rg --files`", theirs, 2)
    _agree(bench, result, "updates of the tree", store, tree)
    _watch(bench, result, store, tree, sources)


def _log(bench: Bench, result: Result) -> None:
    log, store = bench.scratch / "app.log", bench.scratch / "log.fm"
    shutil.copy(bench.corpora / "logs.txt", log)
    adding = bench.fmstore("add", store, log).seconds()
    updates, growths = [], []
    for _ in range(bench.pick(11, 1)):
        before = files.disk_use(store)
        updates.append(_update_after(bench, store, log))
        growths.append(files.disk_use(store) - before)
    result.slower("`update` of the log, one more line", updates, "adding it all", [adding], 0.0333)
    result.smaller("the most that the store grew by", max(growths), "limit", files.MB, 1)
    _agree(bench, result, "updates of the log", store, log)


def _run(bench: Bench, result: Result) -> None:
    _log(bench, result)
    _tree(bench, result)


SECTION = Section("current", _run, (corpora.KERNEL, "logs.txt"), tools=("rg",))
