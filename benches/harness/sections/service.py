"""The example service: queries beside its writer, 10,000 commits, and a kill."""

import json
import random
import socket
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Self

from .. import files, texts
from ..bench import Bench, Section
from ..process import expect, resident_bytes
from ..results import Result, duration, figure, size

_BATCH_BYTES = 10_000
_BATCHES_A_SECOND = 20


class _Service:
    def __init__(self, bench: Bench, store: Path, log: Path) -> None:
        line = [str(bench.programs.service), str(store), str(log), "127.0.0.1:0"]
        self.child = subprocess.Popen(line, stdout=subprocess.PIPE)
        assert self.child.stdout
        self.port = int(self.child.stdout.readline().rpartition(b":")[2])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.child.kill()
        self.child.communicate()


class _Log:
    """Grows by numbered batches of whole lines, from a corpus that it goes round."""

    def __init__(self, path: Path, text: bytes) -> None:
        self.path, self._text, self._at, self._batches = path, text, 0, 0
        path.touch()

    def grow(self) -> None:
        start = self._at if self._at + 2 * _BATCH_BYTES < len(self._text) else 0
        self._at = self._text.find(b"\n", start + _BATCH_BYTES) + 1
        self._batches += 1
        with self.path.open("ab") as log:
            log.write(self._text[start : self._at] + self._mark() + b"\n")

    def _mark(self) -> bytes:
        return b"<batch %d>" % self._batches

    def await_commit(self, port: int) -> None:
        with socket.create_connection(("127.0.0.1", port)) as connection:
            replies = connection.makefile("rb")
            while not _count(connection, replies, self._mark()):
                time.sleep(0.002)


def _count(connection: socket.socket, replies: Iterator[bytes], pattern: bytes) -> int:
    connection.sendall(pattern + b"\n")
    return int(json.loads(next(replies))["count"])


def _ask(port: int, patterns: list[bytes], seconds: float) -> list[float]:
    """The time of each query, asked one after another."""
    taken, end = [], time.perf_counter() + seconds
    with socket.create_connection(("127.0.0.1", port)) as connection:
        replies = connection.makefile("rb")
        while (start := time.perf_counter()) < end:
            connection.sendall(random.choice(patterns) + b"\n")
            expect(next(replies).startswith(b'{"count"'), "a query has failed")
            taken.append(time.perf_counter() - start)
    return taken


def _load(bench: Bench, result: Result, port: int, log: _Log, patterns: list[bytes]) -> None:
    seconds = bench.pick(10, 1)
    for threads, is_writing in ((1, False), (2, False), (1, True), (2, True)):
        with ProcessPoolExecutor(threads) as clients:
            asking = [clients.submit(_ask, port, patterns, seconds) for _ in range(threads)]
            while is_writing and not all(client.done() for client in asking):
                log.grow()
                time.sleep(1 / _BATCHES_A_SECOND)
            taken = sorted(one for client in asking for one in client.result())
        cells = {
            "threads": str(threads),
            "writer": "at work" if is_writing else "idle",
            "queries a second": figure(len(taken) / seconds),
            "median": duration(taken[len(taken) // 2]),
            "slowest hundredth": duration(taken[len(taken) * 99 // 100]),
        }
        result.add("The example service: a count and ten matches", cells)


def _commit(bench: Bench, result: Result, service: _Service, log: _Log, store: Path) -> None:
    """The peaks of each fifth of the commits, which goes once round the text."""
    each, peaks = bench.pick(2000, 10), []
    for fifth in range(1, 6):
        memory = disk = 0
        for _ in range(each):
            log.grow()
            log.await_commit(service.port)
            memory = max(memory, resident_bytes(service.child.pid))
            disk = max(disk, files.disk_use(store))
        cells = {"commits": f"{fifth * each:,}", "memory": size(memory), "disk": size(disk)}
        result.add("The example service: peaks since the row before", cells)
        peaks.append((memory, disk))
    for what, last, second in zip(("memory", "disk"), peaks[-1], peaks[1], strict=True):
        result.smaller(f"{what} in the last fifth", last, "the second", second, 1.25)


def _differences(bench: Bench, store: Path, log: Path) -> list[str]:
    """What the store holds must be the end of the log, line for line."""
    rows = bench.fmstore("query", store, "", "-I").output().split(b"\n")[:-1]
    first = int(rows[0].partition(b":")[0])
    held = b"".join(row.partition(b":")[2] + b"\n" for row in rows)
    return [] if held == log.read_bytes()[first:] else ["the lines held"]


def _run(bench: Bench, result: Result) -> None:
    text, store = texts.head(bench.corpora / "logs.txt", 20 * files.MB), bench.scratch / "s.fm"
    log = _Log(bench.scratch / "log", text)
    with _Service(bench, store, log.path) as service:
        _commit(bench, result, service, log, store)
        recent = log.path.read_bytes()[-4 * files.MB :]
        words = sorted({word for word in recent.split() if 6 <= len(word) <= 40})
        _load(bench, result, service.port, log, random.Random(0).choices(words, k=2000))
        for _ in range(100):
            log.grow()
    with _Service(bench, store, log.path) as service:
        log.await_commit(service.port)
    result.agree("the store after a kill", "the log", _differences(bench, store, log.path))


SECTION = Section("service", _run, ("logs.txt",), builds=("service",))
