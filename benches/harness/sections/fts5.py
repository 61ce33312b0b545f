"""SQLite's FTS5 with the trigram tokenizer: the other way to keep a substring index in one file."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path
from statistics import median

from .. import files, lines, texts
from ..bench import Bench, Section
from ..process import Command, interleave
from ..programs import PEER_ENV
from ..results import Result, duration, figure, rate

_PATTERNS = ("heuristic", "spin_lock_irqsave", "struct")
_FASTEST_SETTINGS = (("hashsize", 4 * files.MIB), ("automerge", 16))


def _build(database: Path, text: str) -> float:
    """The seconds to index and commit. Merging the index for faster queries is not counted."""
    database.unlink(missing_ok=True)
    with closing(sqlite3.connect(database)) as connection:
        # The lines wait in memory, so that Python's share of the work is not counted.
        connection.execute("PRAGMA temp_store = MEMORY")
        connection.execute("PRAGMA cache_size = -1000000")
        with connection:
            connection.execute("CREATE TEMP TABLE input(number INTEGER PRIMARY KEY, line)")
            rows = enumerate(text.split("\n")[:-1], 1)
            connection.executemany("INSERT INTO input VALUES (?, ?)", rows)
        start = time.perf_counter()
        with connection:
            connection.execute(
                "CREATE VIRTUAL TABLE t"
                " USING fts5(line, tokenize='trigram case_sensitive 1', columnsize=0)"
            )
            connection.executemany("INSERT INTO t(t, rank) VALUES (?, ?)", _FASTEST_SETTINGS)
            connection.execute("INSERT INTO t(rowid, line) SELECT * FROM input")
        seconds = time.perf_counter() - start
        with connection:
            connection.execute("INSERT INTO t(t) VALUES ('optimize')")
        connection.execute("VACUUM")
    return seconds


def _run(bench: Bench, result: Result) -> None:
    data = texts.head(bench.corpora / "sources.txt", bench.pick(64, 1) * files.MIB)
    text = data.decode(errors="replace")
    source, store, database = (bench.scratch / name for name in ("s.txt", "s.fm", "s.db"))
    input_bytes = source.write_bytes(text.encode())

    def add() -> float:
        store.unlink(missing_ok=True)
        return bench.fmstore("add", store, source).seconds()

    def sort() -> float:
        return float(Command([bench.programs.peers, "libsais", source], env=PEER_ENV).output())

    adds, sorts, builds = interleave(bench.pick(3, 1), add, sort, lambda: _build(database, text))
    bench.fmstore("compact", store).output()

    def row(what: str, fmstore: str, fts5: str, **raw: list[float]) -> None:
        result.add("Side by side", {"what": what, "fmstore": fmstore, "FTS5": fts5}, **raw)

    rates = rate(input_bytes, median(adds)), rate(input_bytes, median(builds))
    row(f"build, {input_bytes / files.MB:.0f} MB of C", *rates, ours=adds, theirs=builds)
    row("libsais alone, on two threads", rate(input_bytes, median(sorts)), "", sorts=sorts)
    row("file over input", *(figure(files.length(f) / input_bytes) for f in (store, database)))
    differences = []
    for pattern in _PATTERNS:
        select = f"SELECT 's.txt:' || rowid || ':' || line FROM t WHERE t MATCH '\"{pattern}\"'"
        query = bench.fmstore("query", store, pattern)
        sql = Command(["sqlite3", "-readonly", "-list", "-noheader", database, select])
        expected = lines.digest(sql)
        if lines.digest(query) != expected:
            differences.append(f"`{pattern}`")
        a, b = interleave(bench.pick(9, 1), query.seconds, sql.seconds)
        what = f"`{pattern}`, {expected.lines:,} lines"
        row(what, duration(median(a)), duration(median(b)), ours=a, theirs=b)
    result.agree("`query`", "FTS5", differences)


SECTION = Section("fts5", _run, ("sources.txt",), tools=("sqlite3",), builds=("peers",))
