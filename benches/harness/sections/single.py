"""Each text corpus alone in a store, against ripgrep on the one file, where it is at its best."""

import random
import re
from statistics import median

from .. import files, stores, texts
from ..bench import Bench, Section
from ..corpora import LOG, TEXT_FILES
from ..races import RIPGREP, Race, Races
from ..results import Result, duration, figure
from ..stores import BASELINE, FMSTORE, Store

_SOURCES_TARGETS = {"deadlock": 4, "kfree": 1.5}
_COMPACT_WORD = "deadlock"
_CANDIDATES = 2000
_MOST_HITS_OF_A_CUT = 1000
_WHOLE_WORD = re.compile(r"(?<=\W)\w{2,40}(?=\W)")


def _words(text: bytes, rng: random.Random) -> list[str]:
    """Distinct words from random places."""
    starts = (rng.randrange(len(text)) for _ in range(_CANDIDATES))
    stretches = (text[start : start + 200].decode(errors="replace") for start in starts)
    found = [rng.choice(words) for words in map(_WHOLE_WORD.findall, stretches) if words]
    return list(dict.fromkeys(found))


def _piece(word: str, rng: random.Random) -> str:
    start = rng.randrange(1, len(word))
    return word[start : start + rng.randint(1, 12)]


class _Single:
    def __init__(self, bench: Bench, result: Result) -> None:
        self.bench, self.result, self.name = bench, result, result.corpus
        self.stores = stores.build(bench, self.name)
        self.text = (bench.corpora / self.name).read_bytes()
        self.races = Races(result, self.name)

    def race(self, pattern: str, among: dict[str, Store], rounds: int) -> Race:
        commands = {name: store.query("--", pattern) for name, store in among.items()}
        commands[RIPGREP] = self.bench.rg("-nF", "-e", pattern, self.name)
        return self.races.run(pattern, commands, self.bench.pick(rounds, 1))

    def hits(self, patterns: list[str]) -> dict[str, int]:
        encoded = [pattern.encode() for pattern in patterns]
        counts = stores.counts(self.bench, self.stores[FMSTORE].path, encoded)
        return {pattern.decode(): count for pattern, count in counts.items()}

    def rungs(self, candidates: list[str]) -> list[str]:
        """The first candidate for each power of ten of hits, and the most frequent of all."""
        hits = self.hits(candidates)
        by_digits = {len(str(hits[pattern])): pattern for pattern in reversed(candidates)}
        by_digits[max(by_digits)] = max(candidates, key=hits.__getitem__)
        return list(by_digits.values())

    def named_words(self) -> list[Race]:
        races = []
        for word, times in _SOURCES_TARGETS.items():
            races.append(self.race(word, self.stores, 15))
            self.races.faster(races[-1], RIPGREP, times)
        return races

    def ladder(self, named: list[Race]) -> None:
        rng = random.Random(0)
        words = _words(self.text, rng)
        pieces = [_piece(word, rng) for word in words]
        kinds = dict.fromkeys(self.rungs(pieces), "piece") | dict.fromkeys(
            self.rungs(words), "word"
        )
        races = named + [self.race(pattern, self.stores, 7) for pattern in kinds]
        for race in sorted(races, key=lambda race: race.lines):
            self.races.show("Literals, rare to frequent", race, kind=kinds.get(race.search, "word"))
        self.races.worst(races, RIPGREP, 1, "literal")

    def random_cuts(self) -> None:
        """Stretches of 4 to 40 bytes, in UTF-8 since ripgrep takes no other."""
        rng = random.Random(0)
        cuts = (texts.cut(self.text, rng, 1, rng.randint(4, 40), False) for _ in range(_CANDIDATES))
        decoded = (cut.decode(errors="ignore") for (cut,) in cuts)
        hits = self.hits(
            [pattern for pattern in decoded if pattern.strip() and "\0" not in pattern]
        )
        patterns = [pattern for pattern in hits if 0 < hits[pattern] <= _MOST_HITS_OF_A_CUT]
        races = [self.race(p, self.stores, 3) for p in patterns[: self.bench.pick(21, 3)]]
        times = {name: [median(race.times[name]) for race in races] for name in races[0].times}
        spent = {name: duration(median(seconds)) for name, seconds in times.items()}
        speedups = {n: median(race.speedup(n) for race in races) for n in times if n != FMSTORE}
        cells = {"corpus": self.name, "patterns": str(len(races))}
        cells |= {"lines": f"{median(race.lines for race in races):,.0f}", **spent}
        cells |= {f"speed over {name}": figure(ratio) for name, ratio in speedups.items()}
        self.result.add("Patterns cut at random, of up to 1,000 lines (medians)", cells, **times)
        if BASELINE in speedups:
            what = f"{self.name}: the median of patterns cut at random"
            sides = spent[FMSTORE], f"{BASELINE}: {spent[BASELINE]}"
            self.result.ratio(what, *sides, speedups[BASELINE], "≥", stores.NO_SLOWER, "as fast")

    def compact_profile(self) -> None:
        compact = stores.build(self.bench, self.name, profile="compact")
        lengths = {name: files.length(store.path) for name, store in compact.items()}
        race = self.race(_COMPACT_WORD, compact, 9)
        shares = {f"{n}: length over input": figure(lengths[n] / len(self.text)) for n in lengths}
        self.races.show("The compact profile", race, **shares)
        if BASELINE in compact:
            self.races.faster(race, BASELINE, stores.NO_SLOWER, "compact profile, ")
            what = f"{self.name}: the compact file's length"
            self.result.smaller(what, lengths[FMSTORE], BASELINE, lengths[BASELINE], 1)


def _run(bench: Bench, result: Result) -> None:
    single, is_sources = _Single(bench, result), result.corpus == "sources.txt"
    stores.judge(result, bench.corpora / result.corpus, single.stores)
    single.ladder(single.named_words() if is_sources else [])
    single.random_cuts()
    if is_sources:
        single.compact_profile()
    single.races.settle()


SECTION = Section("single", _run, (*TEXT_FILES, LOG), is_per_corpus=True, tools=("rg",))
