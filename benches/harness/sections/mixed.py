"""One store of all the text corpora, against ripgrep over the original files."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from .. import files, lines, stores, texts
from ..bench import Bench, Section
from ..corpora import MIXED, TEXT_FILES
from ..process import Argument, Command, interleave, say
from ..programs import PEER_ENV
from ..results import Result, duration, figure, rate

_RARE = ("quixotic", "ErrShortWrite", "Mississippi")
_LADDER = ("deadlock", "mutex_lock", "kfree", "static int", "Webster", "struct", "in", "e")
_COUNTED = ("quixotic", "return", "e")
_RARE_REGEXES = (r"\w+\.ErrShortWrite", r"quixot(ic|ism)\w*")
_NO_LITERAL = (r"[A-Z]{6}[0-9]{6}", r"[0-9]{3}[a-f][0-9]{3}[g-z]")
_MOST_CHECKED_HITS = 100_000


@dataclass(frozen=True)
class _Race:
    """The same search by both programs."""

    lines: int
    ours: list[float]
    theirs: list[float]

    @property
    def slowdown(self) -> float:
        return median(self.ours) / median(self.theirs)


class _Mixed:
    def __init__(self, bench: Bench, result: Result) -> None:
        self.bench, self.result = bench, result
        self.store = bench.scratch / "mixed.fm"
        self.ignored = lines.read_differently(bench.corpora, ["tree"])
        self.differences: list[str] = []

    def query(self, *arguments: Argument) -> Command:
        return self.bench.fmstore("query", self.store, *arguments)

    def rg(self, *arguments: Argument) -> Command:
        return self.bench.rg(*arguments, *MIXED)

    def add(self) -> None:
        """libsais sorts the six large files; `add` takes the tree as well. Rates are compared."""
        paths = [self.bench.corpora / name for name in TEXT_FILES]
        sorted_bytes = sum(map(files.length, paths))
        input_bytes = sorted_bytes + files.length(self.bench.corpora / "tree")
        sorting = float(
            Command([self.bench.programs.peers, "libsais", *paths], env=PEER_ENV).output()
        )
        usage = self.bench.fmstore("add", self.store, *MIXED, "--memory", "1G").usage()
        ratio = (input_bytes / usage.seconds) / (sorted_bytes / sorting)
        cells = rate(input_bytes, usage.seconds), f"libsais alone: {rate(sorted_bytes, sorting)}"
        raw = {"ours": [usage.seconds], "theirs": [sorting]}
        self.result.ratio("`add --memory 1G`", *cells, ratio, "≥", 0.5, "as fast", **raw)
        self.result.smaller("its peak memory", usage.peak_bytes, "the ceiling", 1 << 30, 1)
        self.result.smaller(
            "disk used after it", files.disk_use(self.store), "input", input_bytes, 0.8
        )

    def check(self, name: str, ours: Command, theirs: Command) -> int:
        expected = lines.digest(theirs, self.ignored)
        if lines.digest(ours, self.ignored) != expected:
            self.differences.append(name)
        return expected.lines

    def settle(self, what: str) -> None:
        self.result.agree(what, "ripgrep", self.differences)
        self.differences = []

    def answers(self, each: int) -> None:
        """Patterns cut from the corpora: half rare, a quarter frequent, a quarter absent."""
        cut = _cut(self.bench.corpora, 4 * each)
        counts = stores.counts(self.bench, self.store, cut)
        rare = [p for p in cut if counts[p] <= 100][: 2 * each]
        frequent = [p for p in cut if 100 < counts[p] <= _MOST_CHECKED_HITS][:each]
        absent = [p + b"~q" for p in cut[-each:]]
        for pattern in (patterns := rare + frequent + absent):
            theirs = self.rg("-nF", "-e", pattern)
            self.check(f"`{pattern.decode()}`", self.query("--", pattern), theirs)
        self.settle(f"`query` on {len(patterns)} patterns: rare, frequent and absent")

    def count(self, pattern: str, state: str, times: float) -> None:
        ours = self.bench.fmstore("count", self.store, pattern)
        hits = int(ours.output())
        a, b = interleave(self.bench.pick(5, 1), ours.seconds, self.rg("-cF", pattern).seconds)
        self.result.faster(f"`count {pattern}`, {hits:,} hits, {state}", a, "`rg -c`", b, times)

    def check_counts(self) -> None:
        """On the single files. None of these patterns can overlap itself."""
        for pattern in _COUNTED:
            ours = self.bench.fmstore("count", self.store, "--by-collection", pattern).output()
            theirs = self.bench.rg("--count-matches", "-F", pattern, *TEXT_FILES).output()
            rows = {
                r for r in ours.splitlines() if not (r.startswith(b"tree") or r.endswith(b"\t0"))
            }
            if rows != set(theirs.replace(b":", b"\t").splitlines()):
                self.differences.append(f"`count {pattern}`")

    def race(
        self, ours: Sequence[str], theirs: Sequence[str], same: Sequence[str] = (), rounds: int = 5
    ) -> _Race:
        """`same` stands in for `theirs` in the check, where ripgrep is timed on an easier job."""
        query, rg = self.query(*ours), self.rg("-n", *theirs)
        found = self.check(f"`{' '.join(ours)}`", query, self.rg("-n", *(same or theirs)))
        return _Race(found, *interleave(self.bench.pick(rounds, 1), query.seconds, rg.seconds))

    def rare(self, pattern: str, state: str, times: float) -> _Race:
        race = self.race([pattern], ["-F", pattern])
        what = f"`query {pattern}`, {race.lines} lines, {state}"
        self.result.faster(what, race.ours, "`rg -n`", race.theirs, times)
        return race

    def rare_memory(self) -> None:
        peak = max(self.query(pattern).usage().peak_bytes for pattern in _RARE)
        self.result.smaller("the most memory of these", peak, "the ceiling", 50 * files.MB, 1)

    def ladder(self, rare: dict[str, _Race]) -> None:
        races = rare | {p: self.race([p], ["-F", p], rounds=3) for p in _LADDER}
        for pattern, race in sorted(races.items(), key=lambda item: item[1].lines):
            cells = {
                "pattern": f"`{pattern}`",
                "lines": f"{race.lines:,}",
                "fmstore": duration(median(race.ours)),
                "ripgrep": duration(median(race.theirs)),
                "time over ripgrep's": figure(race.slowdown),
            }
            self.result.add("Literals, rare to frequent", cells, ours=race.ours, theirs=race.theirs)
        pattern, worst = max(races.items(), key=lambda item: item[1].slowdown)
        what = f"the worst literal `query`: `{pattern}`, {worst.lines:,} lines, compacted"
        self.result.faster(what, worst.ours, "`rg -n`", worst.theirs, 1.1)

    def other_searches(self) -> None:
        both = "(?-u)Mississippi.*the|the.*Mississippi"
        races = {
            f"-i {p}": self.race(["-i", p], ["-iF", p]) for p in ("xylophone", "errshortwrite")
        }
        races |= {f"-E '{p}'": self.race(["-E", p], [p]) for p in _RARE_REGEXES}
        races["the --and Mississippi"] = self.race(
            ["the", "--and", "Mississippi"], ["-F", "Mississippi"], same=[both]
        )
        for name, race in races.items():
            what = f"`query {name}`, {race.lines} lines"
            self.result.faster(what, race.ours, "`rg -n`", race.theirs, 8)
        for regex in _NO_LITERAL:
            race = self.race(["-E", regex], [regex], rounds=3)
            what = f"`query -E '{regex}'`, {race.lines:,} lines"
            self.result.faster(what, race.ours, "`rg -n`", race.theirs, 1.1)

    def frequent(self, pattern: str) -> None:
        """Timed only: the ladder checks the same answers after compaction."""
        a, b = interleave(1, self.query(pattern).seconds, self.rg("-nF", pattern).seconds)
        self.result.faster(f"`query {pattern}`, after `add`", a, "`rg -n`", b, 1.1)


def _cut(corpora: Path, each: int) -> list[bytes]:
    """Patterns of 4 to 40 bytes from every corpus, in UTF-8 since ripgrep takes no other."""
    rng, patterns = random.Random(0), []
    go_files = sorted((corpora / "tree").rglob("*.go"))
    go_text = b"".join(path.read_bytes() for path in go_files[::20] if path.is_file())
    for name in MIXED:
        text = go_text if name == "tree" else (corpora / name).read_bytes()
        for _ in range(each):
            (pattern,) = texts.cut(text, rng, 1, rng.randint(4, 40), is_dna=False)
            patterns.append(pattern.decode(errors="ignore").encode())
    rng.shuffle(patterns)
    return [p for p in dict.fromkeys(patterns) if p.strip() and b"\0" not in p]


def _run(bench: Bench, result: Result) -> None:
    mixed = _Mixed(bench, result)
    mixed.add()
    say("mixed: answers")
    mixed.answers(bench.pick(50, 10))
    say("mixed: after add")
    files.warm(mixed.store)
    mixed.count("e", "after `add`", 20)
    mixed.count(_RARE[0], "after `add`", 20)
    mixed.rare(_RARE[-1], "after `add`", 10)
    mixed.frequent("e")
    say("mixed: compacted")
    bench.fmstore("compact", mixed.store).output()
    files.warm(mixed.store)
    mixed.check_counts()
    for pattern in _COUNTED:
        mixed.count(pattern, "compacted", 30)
    rare = {pattern: mixed.rare(pattern, "compacted", 15) for pattern in _RARE}
    mixed.rare_memory()
    mixed.ladder(rare)
    mixed.other_searches()
    mixed.settle("the answers of the timed searches")


SECTION = Section("mixed", _run, MIXED, tools=("rg",), builds=("peers",))
