"""The whole Linux tree in one store, against ripgrep and csearch, with a warm and a cold cache."""

import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from zlib import crc32

from .. import files, lines, stores
from ..bench import Bench, Section
from ..corpora import KERNEL
from ..process import Command, interleave, say
from ..races import RIPGREP, Race, Races
from ..results import Result
from ..stores import BASELINE

_CSEARCH = "csearch"
# Debian's .gitignore would hide the whole tree whenever it lies within a git repository.
_NO_IGNORE = "--no-ignore"


@dataclass(frozen=True)
class _Search:
    """No literal here holds a character that is special in a regex, which is all csearch takes."""

    pattern: str
    rounds: int
    times_ripgrep: float | None = None
    is_regex: bool = False


_COLD = _Search("kmem_cache_create", 5, times_ripgrep=60)
_SEARCHES = (
    _Search("quixotically", 5),
    _Search("hlist_nulls_for_each", 5, times_ripgrep=110),
    _COLD,
    _Search("spin_lock_irqsave", 5, times_ripgrep=20),
    _Search("static int", 3),
    _Search("ock", 3),
    _Search("[A-Z]{6}[0-9]{6}", 3, is_regex=True),
)


def _csearch_index(bench: Bench) -> Path | None:
    if not (shutil.which("cindex") and shutil.which(_CSEARCH)):
        return None
    tree = bench.corpora / KERNEL

    def build(path: Path) -> None:
        say("building csearch's index")
        Command(["cindex", "-reset", tree], env={"CSEARCHINDEX": str(path)}).output()

    # The index holds absolute paths, so it serves one place of the tree.
    return files.cached(bench.cache / f"csearch-{crc32(bytes(tree)):08x}.index", build)


class _Csearch:
    """It skips files that are not UTF-8 or have very long lines, so it is checked on the rest."""

    def __init__(self, tree: Path, index: Path, ignored: frozenset[bytes]) -> None:
        self.tree, self.index = tree, index
        files.warm(index)
        indexed = set(self.command("-l", "").output().splitlines())
        skipped = (path for path in files.files_in(tree) if bytes(path) not in indexed)
        self.ignored = ignored | {bytes(path.relative_to(tree.parent)) for path in skipped}

    def command(self, *arguments: str) -> Command:
        env = {"CSEARCHINDEX": str(self.index)}
        return Command([_CSEARCH, *arguments], env=env, may_find_nothing=True)

    def agrees(self, pattern: str, rg: Command) -> bool:
        # It prints absolute paths, and no newline after a file's last line if that has none.
        found = self.command("-n", pattern).output().split(bytes(self.tree) + b"/")[1:]
        text = b"".join(b"%s/%s\n" % (KERNEL.encode(), row.removesuffix(b"\n")) for row in found)
        return lines.digest_of([text], self.ignored) == lines.digest(rg, self.ignored)


def _cold_seconds(command: Command, *paths: Path) -> float:
    for path in paths:
        files.evict(path)
    return command.seconds()


class _Kernel:
    def __init__(self, bench: Bench, result: Result) -> None:
        self.bench, self.result, self.tree = bench, result, bench.corpora / KERNEL
        self.stores = stores.build(bench, KERNEL, _NO_IGNORE)
        ignored = lines.read_differently(bench.corpora, [KERNEL])
        self.races = Races(result, KERNEL, ignored)
        index = _csearch_index(bench)
        self.csearch = _Csearch(self.tree, index, ignored) if index else None

    def rg(self, search: _Search) -> Command:
        return self.bench.rg("-n" if search.is_regex else "-nF", _NO_IGNORE, search.pattern, KERNEL)

    def race(self, search: _Search) -> Race:
        arguments = ["-E", search.pattern] if search.is_regex else [search.pattern]
        commands = {name: store.query(*arguments) for name, store in self.stores.items()}
        commands[RIPGREP] = self.rg(search)
        others = {_CSEARCH: self.csearch.command("-n", search.pattern)} if self.csearch else {}
        rounds = self.bench.pick(search.rounds, 1)
        race = self.races.run(" ".join(arguments), commands, rounds, **others)
        self.races.show("Warm cache", race)
        if search.times_ripgrep:
            self.races.faster(race, RIPGREP, search.times_ripgrep)
        return race

    def against_csearch(self, races: list[Race]) -> None:
        if not self.csearch:
            self.result.add("Left out", {"peer": _CSEARCH, "why": "codesearch is not installed"})
            return
        self.races.worst([race for race in races if race.lines], _CSEARCH, 1, "search with a hit")
        wrong = [
            f"`{s.pattern}`" for s in _SEARCHES if not self.csearch.agrees(s.pattern, self.rg(s))
        ]
        self.result.agree(f"{KERNEL}: csearch, on the files that it indexes", RIPGREP, wrong)

    def cold(self, warm: Race) -> None:
        """The peers run once, and ripgrep last, which brings the tree back into the cache."""
        runs = (
            partial(_cold_seconds, store.query(_COLD.pattern), store.path)
            for store in self.stores.values()
        )
        times = dict(zip(self.stores, interleave(self.bench.pick(5, 1), *runs), strict=True))
        if self.csearch:
            command = self.csearch.command("-n", _COLD.pattern)
            times[_CSEARCH] = [_cold_seconds(command, self.csearch.index, self.tree)]
        times[RIPGREP] = [_cold_seconds(self.rg(_COLD), self.tree)]
        race = Race(warm.search, warm.lines, times)
        self.races.show("Cold cache", race)
        if BASELINE in times:
            self.races.faster(race, BASELINE, stores.NO_SLOWER, "cold cache, ")


def _run(bench: Bench, result: Result) -> None:
    kernel = _Kernel(bench, result)
    stores.judge(result, kernel.tree, kernel.stores)
    say("kernel: warm cache")
    races = {search: kernel.race(search) for search in _SEARCHES}
    kernel.races.worst(list(races.values()), RIPGREP, 1.1, "search")
    kernel.races.settle()
    kernel.against_csearch(list(races.values()))
    say("kernel: cold cache")
    kernel.cold(races[_COLD])


SECTION = Section("kernel", _run, (KERNEL,), tools=("rg",), prepare=_csearch_index)
