"""The same search by several programs, as whole processes, with the answers checked."""

from dataclasses import dataclass
from statistics import median

from . import lines
from .process import Command, interleave
from .results import Result, duration, figure
from .stores import FMSTORE

RIPGREP = "ripgrep"

# A rival that takes longer than this is timed once.
_SLOW_SECONDS = 2


@dataclass(frozen=True)
class Race:
    """The times of one search, by program."""

    search: str
    lines: int
    times: dict[str, list[float]]

    def __str__(self) -> str:
        return f"`{self.search}`, {self.lines:,} lines"

    def speedup(self, rival: str) -> float:
        return median(self.times[rival]) / self.seconds

    @property
    def seconds(self) -> float:
        return median(self.times[FMSTORE])


class Races:
    """Holds races on one corpus, and remembers whose answers differed from ripgrep's."""

    def __init__(
        self, result: Result, corpus: str, ignored: frozenset[bytes] = frozenset()
    ) -> None:
        self._result, self._corpus, self._ignored = result, corpus, ignored
        self._differences: list[str] = []

    def run(
        self, search: str, checked: dict[str, Command], rounds: int, **unchecked: Command
    ) -> Race:
        digests = {name: lines.digest(command, self._ignored) for name, command in checked.items()}
        expected = digests[RIPGREP]
        self._differences += [f"`{search}` by {n}" for n in digests if digests[n] != expected]
        commands = checked | unchecked
        times = {name: [command.seconds()] for name, command in commands.items()}
        again = [n for n in times if n in (FMSTORE, RIPGREP) or times[n][0] < _SLOW_SECONDS]
        later = interleave(rounds - 1, *(commands[name].seconds for name in again))
        for name, samples in zip(again, later, strict=True):
            times[name] += samples
        return Race(search, expected.lines, times)

    def show(self, table: str, race: Race, **more: str) -> None:
        cells = {"corpus": self._corpus, "search": f"`{race.search}`", **more}
        cells["lines"] = f"{race.lines:,}"
        cells |= {name: duration(median(times)) for name, times in race.times.items()}
        cells |= {f"speed over {n}": figure(race.speedup(n)) for n in race.times if n != FMSTORE}
        self._result.add(table, cells, **race.times)

    def faster(self, race: Race, rival: str, times: float, note: str = "") -> None:
        what = f"{self._corpus}: {note}{race}"
        self._result.faster(what, race.times[FMSTORE], rival, race.times[rival], times)

    def worst(self, races: list[Race], rival: str, times: float, kind: str) -> None:
        race = min(races, key=lambda race: race.speedup(rival))
        self.faster(race, rival, times, f"the worst {kind}, ")

    def settle(self) -> None:
        self._result.agree(f"{self._corpus}: every timed search", RIPGREP, self._differences)
