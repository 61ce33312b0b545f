import gzip
import os
import random
import subprocess
from pathlib import Path

import pytest

import fmstore

ROOT = Path(__file__).parents[2]
WORDS = ["error", "Error", "timeout", "reset", "connection", "slow", "io", "naïve", "errors", "ok"]


@pytest.fixture
def store(tmp_path):
    with fmstore.open(tmp_path / "test.fm", create=True) as store:
        yield store


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """Logs, two of the same name, a directory, sequences, an empty file and an odd name."""
    root, rng = tmp_path_factory.mktemp("inputs"), random.Random(1)
    logs = ["a/syslog", "b/syslog", "app.log", "tree/x.txt", "tree/sub/y.txt", "tree.log", "é.log"]
    for name in [*logs, os.fsdecode(b"\x80.log")]:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        lines = (" ".join(rng.choices(WORDS, k=rng.randrange(6))) + "\n" for _ in range(600))
        (root / name).write_bytes("".join(lines).encode())
    genome = "".join(f">chr{n}\n{''.join(rng.choices('ACGT', k=9000))}\n" for n in (1, 2))
    (root / "genome.fa.gz").write_bytes(gzip.compress(genome.encode()))
    (root / "empty").touch()
    return [root / "a/syslog", root / "b/syslog", *set(root.iterdir()) - {root / "a", root / "b"}]


@pytest.fixture(scope="session")
def whole(inputs, tmp_path_factory):
    """One store of all the inputs."""
    with fmstore.open(tmp_path_factory.mktemp("whole") / "whole.fm", create=True) as store:
        store.add(inputs)
        yield store


@pytest.fixture(scope="session")
def cli():
    """Runs the command line: FMSTORE_BIN, or else the one that `cargo build` makes."""
    program = os.environ.get("FMSTORE_BIN")
    if program is None and not (program := ROOT / "target/debug/fmstore").exists():
        pytest.skip("needs `cargo build`")
    return lambda *arguments: subprocess.run([program, *arguments], capture_output=True)
