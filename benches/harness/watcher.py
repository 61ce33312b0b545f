"""A running `fmstore update --watch`."""

import os
import subprocess
from pathlib import Path
from typing import Self

from .bench import Bench
from .process import expect, resident_bytes


class Watcher:
    def __init__(self, bench: Bench, store: Path) -> None:
        line = bench.fmstore("update", store, "--watch", "--json").arguments
        self._child = subprocess.Popen(line, stdout=subprocess.PIPE)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._child.terminate()
        self._child.communicate()
        expect(self._child.returncode == 0, "the watch did not end cleanly")

    def await_commit(self) -> None:
        assert self._child.stdout
        expect(bool(self._child.stdout.readline()), "the watch has ended")

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self._child.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def resident_bytes(self) -> int:
        return resident_bytes(self._child.pid)
