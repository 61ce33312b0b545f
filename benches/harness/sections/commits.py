"""A store after a watch has made thousands of small commits, against a new one."""

import random

from .. import files, lines, texts
from ..bench import Bench, Section
from ..process import interleave
from ..results import Result
from ..watcher import Watcher

_LOGS = 10
_LINES_A_COMMIT = 10


def _run(bench: Bench, result: Result) -> None:
    count, rng = bench.pick(10_000, 5), random.Random(0)
    directory, old, new = (bench.scratch / name for name in ("logs", "old.fm", "new.fm"))
    directory.mkdir()
    text = texts.head(bench.corpora / "logs.txt", 30 * files.MB).splitlines(keepends=True)
    each = len(text) // (3 * _LOGS)
    for number in range(_LOGS):
        (directory / f"{number}.log").write_bytes(b"".join(text[number * each :][:each]))

    def commit(watcher: Watcher) -> int:
        start = rng.randrange(len(text) - _LINES_A_COMMIT)
        with (directory / f"{rng.randrange(_LOGS)}.log").open("ab") as log:
            log.write(b"".join(text[start : start + _LINES_A_COMMIT]))
        watcher.await_commit()
        return watcher.resident_bytes()

    bench.fmstore("add", old, directory).output()
    with Watcher(bench, old) as watcher:
        memory = [commit(watcher) for _ in range(count)]
    bench.fmstore("add", new, directory).output()
    new_bytes = files.disk_use(new)
    with Watcher(bench, new) as watcher:
        new_memory = commit(watcher)
    bench.fmstore("update", old).output()

    after = f"after {count:,} commits"
    result.smaller(f"{after}: the watch's memory", memory[-1], "a new watch", new_memory, 2)
    result.smaller(f"{after}: disk used", files.disk_use(old), "a new store", new_bytes, 2)
    differences = []
    for pattern in ("Running target", "XFAIL", "warning"):
        queries = [bench.fmstore("query", store, pattern) for store in (old, new)]
        found = lines.digest(bench.rg("-nF", pattern, "logs", cwd=bench.scratch))
        differences += [f"`{pattern}`"] if lines.digest(queries[0]) != found else []
        a, b = interleave(bench.pick(41, 1), *(query.seconds for query in queries))
        result.slower(f"{after}: {found.lines:,} lines of `{pattern}`", a, "a new store", b, 2)
    result.agree(f"`query` {after}", "ripgrep", differences)


SECTION = Section("commits", _run, ("logs.txt",), tools=("rg",))
