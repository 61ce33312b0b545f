"""Running and timing whole processes."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

Argument = str | bytes | Path
GNU_TIME = "/usr/bin/time"
_PIPE_BYTES = 1 << 20
_BUFFER = bytearray(_PIPE_BYTES)


class BenchError(Exception):
    """A program failed, or gave a wrong answer."""


def expect(condition: bool, complaint: str) -> None:
    if not condition:
        raise BenchError(complaint)


def say(message: str) -> None:
    print(f"[{time.strftime('%H:%M:%S')}] {message}", file=sys.stderr, flush=True)


def resident_bytes(pid: int) -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) * 1024


@dataclass(frozen=True)
class Usage:
    """What one run took: wall time and peak resident memory."""

    seconds: float
    peak_bytes: int


@dataclass(frozen=True)
class Command:
    """A program to run. Its output always goes to a pipe: ripgrep stops early on /dev/null."""

    arguments: Sequence[Argument]
    cwd: Path | None = None
    env: Mapping[str, str] = field(default_factory=dict)
    stdin: Path | None = None
    may_find_nothing: bool = False

    def __str__(self) -> str:
        return shlex.join(os.fsdecode(argument) for argument in self.arguments[:16])

    def chunks(self) -> Iterator[bytes]:
        """Standard output, as it comes."""
        with tempfile.TemporaryFile() as errors, self._start(errors) as child:
            assert child.stdout
            while chunk := child.stdout.read(_PIPE_BYTES):
                yield chunk
            self._check(child.wait(), errors)

    def output(self) -> bytes:
        return b"".join(self.chunks())

    def save(self, path: Path) -> None:
        with path.open("wb") as file:
            file.writelines(self.chunks())

    def seconds(self) -> float:
        """The wall time of one run, from its start until it has ended and its output is read."""
        with tempfile.TemporaryFile() as errors:
            start = time.perf_counter()
            with self._start(errors) as child:
                assert child.stdout
                while os.readv(child.stdout.fileno(), [_BUFFER]):
                    pass
            seconds = time.perf_counter() - start
            self._check(child.returncode, errors)
        return seconds

    def usage(self, feed: Iterable[bytes] | None = None) -> Usage:
        """Time and memory of one run. A program that is fed its input must print little.

        GNU time reports the memory, because a child of this process starts with this one's peak.
        """
        with tempfile.TemporaryFile() as errors, tempfile.NamedTemporaryFile() as report:
            wrapper = [GNU_TIME, "--quiet", "--format=%M", f"--output={report.name}"]
            start = time.perf_counter()
            with self._start(errors, wrapper, is_fed=feed is not None) as child:
                assert child.stdout
                if child.stdin and feed is not None:
                    _feed(child.stdin, feed)
                while os.readv(child.stdout.fileno(), [_BUFFER]):
                    pass
            seconds = time.perf_counter() - start
            self._check(child.returncode, errors)
            return Usage(seconds, int(report.read()) * 1024)

    def _start(
        self, errors: IO[bytes], wrapper: Sequence[str] = (), is_fed: bool = False
    ) -> subprocess.Popen[bytes]:
        with (self.stdin or Path(os.devnull)).open("rb") as source:
            return subprocess.Popen(
                [*wrapper, *self.arguments],
                cwd=self.cwd,
                env={**os.environ, **self.env} if self.env else None,
                stdin=subprocess.PIPE if is_fed else source,
                stdout=subprocess.PIPE,
                stderr=errors,
                bufsize=0,
                pipesize=_PIPE_BYTES,
            )

    def _check(self, status: int, errors: IO[bytes]) -> None:
        if status != 0 and not (status == 1 and self.may_find_nothing):
            errors.seek(0)
            message = errors.read().decode(errors="replace").strip()[-2000:]
            raise BenchError(f"`{self}` ended with status {status}: {message}")


def _feed(pipe: IO[bytes], blocks: Iterable[bytes]) -> None:
    with pipe:
        try:
            for block in blocks:
                rest = memoryview(block)
                while rest:
                    rest = rest[pipe.write(rest) :]
        except BrokenPipeError:
            pass  # The program's status and message say why it stopped reading.


def interleave(rounds: int, *contestants: Callable[[], float]) -> list[list[float]]:
    """Each contestant's times, taken in turns so that a slow moment hits them all."""
    times: list[list[float]] = [[] for _ in contestants]
    for _ in range(rounds):
        for samples, contestant in zip(times, contestants, strict=True):
            samples.append(contestant())
    return times
