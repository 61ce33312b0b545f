"""Building fmstore and its peers, each when it is first needed."""

import json
import os
import subprocess
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from .process import BenchError, Command, expect, say

BENCHES = Path(__file__).resolve().parent.parent
REPOSITORY = BENCHES.parent

# fmstore asks for huge pages itself. This makes glibc ask for them on a peer's behalf.
PEER_ENV = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}


class Programs:
    """The paths of the programs that the benchmark builds."""

    def __init__(
        self, work: Path, fmstore: Path | None, resident: Path | None, baseline: Path | None
    ) -> None:
        self._work = work
        self._fmstore = fmstore
        self._resident = resident
        # An older command line, which is never built here.
        self.baseline = baseline

    @cached_property
    def fmstore(self) -> Path:
        """The command line, as `cargo install` builds it."""
        return self._fmstore or _cargo(REPOSITORY, "fmstore", ["--bin", "fmstore"])

    @cached_property
    def resident(self) -> Path:
        """The library behind the peers' protocol, for no particular CPU."""
        options = ["--no-default-features", "--bench", "resident"]
        return self._resident or _cargo(REPOSITORY, "resident", options)

    @cached_property
    def service(self) -> Path:
        return _cargo(REPOSITORY, "service", ["--example", "service"])

    @cached_property
    def peers(self) -> Path:
        options = ["--examples", "--target-dir", str(self._work / "target-peers")]
        return _cargo(BENCHES / "peers", "fmstore-peers", options, "-C target-cpu=native")

    @cached_property
    def sdsl(self) -> Path:
        source, program = BENCHES / "sdsl" / "sdsl.cpp", self._work / "sdsl"
        if not program.exists() or program.stat().st_mtime < source.stat().st_mtime:
            say("building sdsl")
            options = ["-std=c++17", "-O3", "-DNDEBUG", "-march=native"]
            libraries = ["-l:libsdsl.a", "-ldivsufsort", "-ldivsufsort64"]
            Command(["g++", *options, source, "-o", program, *libraries]).output()
        return program


def _cargo(package: Path, target: str, options: Sequence[str], flags: str = "") -> Path:
    say(f"building {target}")
    as_json = "--message-format=json-render-diagnostics"
    build = subprocess.run(
        ["cargo", "build", "--release", "--locked", "--quiet", as_json, *options],
        cwd=package,
        env={**os.environ, "RUSTFLAGS": flags},
        stdout=subprocess.PIPE,
        check=False,
    )
    expect(build.returncode == 0, f"cargo could not build {target}")
    for message in map(json.loads, build.stdout.splitlines()):
        if message.get("executable") and message["target"]["name"] == target:
            return Path(message["executable"])
    raise BenchError(f"cargo built no program named {target}")
