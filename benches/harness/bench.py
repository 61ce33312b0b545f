"""What every section works with."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from .process import Argument, Command
from .programs import Programs
from .results import Result

T = TypeVar("T")

# Every target is stated for two cores, so a run keeps to two on any machine.
CORES = 2


@dataclass(frozen=True)
class Bench:
    """The programs and directories of a run. `scratch` is emptied after each section."""

    programs: Programs
    corpora: Path
    cache: Path
    scratch: Path
    is_quick: bool
    reuses_stores: bool

    def pick(self, full: T, quick: T) -> T:
        return quick if self.is_quick else full

    def fmstore(
        self, verb: str, *arguments: Argument, cwd: Path | None = None, stdin: Path | None = None
    ) -> Command:
        is_search = verb in ("query", "count", "locate", "grep")
        line = [self.programs.fmstore, verb, *arguments]
        return Command(line, cwd or self.corpora, stdin=stdin, may_find_nothing=is_search)

    def rg(self, *arguments: Argument, cwd: Path | None = None) -> Command:
        line = ["rg", "--no-config", "--no-heading", "--with-filename", *arguments]
        return Command(line, cwd or self.corpora, may_find_nothing=True)


@dataclass(frozen=True)
class Section:
    """A part of the benchmark that can run alone."""

    name: str
    run: Callable[[Bench, Result], None]
    corpora: tuple[str, ...] = ()
    # Whether it runs once for each of its corpora, which `Result.corpus` then names.
    is_per_corpus: bool = False
    # The other programs that it runs, and the attributes of `Programs` that it uses.
    tools: tuple[str, ...] = ()
    builds: tuple[str, ...] = ()
    # Makes what the section keeps in the cache, so that `--prepare` can do so beforehand.
    prepare: Callable[[Bench], object] | None = None
