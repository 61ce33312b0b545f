"""The indexes that take part in a contest, and how each is built."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from . import files
from .bench import Bench
from .engine import Engine
from .process import Command, Usage, interleave
from .programs import PEER_ENV
from .texts import Slice

_NO_LIMIT = 1 << 40
# Enough for one segment of a gigabyte.
_COMPACTING_MEMORY = "12G"
_BATCHES = ("count_many", "count_many_2")
_PEER_VERBS = {
    "genedex": ("count", *_BATCHES, "locate"),
    "genedex-flat": ("count", *_BATCHES, "locate"),
    "quadrank": ("count", *_BATCHES),
    "quadrank-wide": ("count", *_BATCHES),
    "suffix-array": ("count", *_BATCHES, "locate"),
    "sdsl-huffman": ("count", "locate", "extract"),
    "sdsl-rrr": ("count", "locate", "extract"),
    "fm-index": ("count", "locate"),
    "scan": ("count",),
}


@dataclass
class Entrant:
    """An index that is ready for questions, and what has been measured on it."""

    name: str
    engine: Engine
    verbs: tuple[str, ...]
    build: Usage | None = None
    # The file that a new process reads, and that process, which counts one pattern.
    file: Path | None = None
    first_answer: Command | None = None
    # Builds the index once more, and gives the seconds.
    rebuild: Callable[[], float] | None = None
    # Seconds for each pattern, hit or range, by request; for the whole process, by cache state.
    times: dict[str, list[float]] = field(default_factory=dict)

    def bytes(self) -> int:
        return self.engine.ask("bytes").answers[0]


def race_builds(rounds: int, *rivals: Entrant) -> list[list[float]]:
    """Each one's times to build, taken in turns. The median becomes its time in the tables."""
    times = interleave(rounds, *(rival.rebuild for rival in rivals if rival.rebuild))
    for rival, seconds in zip(rivals, times, strict=True):
        assert rival.build
        rival.build = Usage(median(seconds), rival.build.peak_bytes)
    return times


class Entrants:
    """Builds indexes of one slice, one at a time. They all live until `stack` is closed."""

    def __init__(self, bench: Bench, piece: Slice, pattern: bytes, stack: ExitStack) -> None:
        self._bench, self._piece, self._pattern, self._stack = bench, piece, pattern, stack
        self.all: list[Entrant] = []

    def fmstore(self, name: str, *options: str, compact: bool = True) -> Entrant:
        store = self._path(name, "fm")
        build = self._bench.fmstore("add", store, self._piece.source, *options).usage()
        if compact:
            self._bench.fmstore("compact", store, "--memory", _COMPACTING_MEMORY).output()
        verbs = ("count", *_BATCHES, "locate", "extract")
        first = self._bench.fmstore("count", store, "--", self._pattern)

        def rebuild() -> float:
            again = self._path(name, "again.fm")
            seconds = self._bench.fmstore("add", again, self._piece.source, *options).seconds()
            again.unlink()
            return seconds

        engine = self._load(store, _NO_LIMIT)
        return self._enter(Entrant(name, engine, verbs, build, store, first, rebuild))

    def held_to(self, whole: Entrant, rival: Entrant, share: float) -> Entrant:
        """fmstore within a share of the rival's memory: as it is, or loaded again on a budget."""
        budget = int(share * rival.bytes())
        if whole.bytes() <= budget:
            return whole
        assert whole.file
        name = f"fmstore, held to {rival.name}"
        return self._enter(Entrant(name, self._load(whole.file, budget), ("count_many",)))

    def peer(self, name: str, save: bool = False) -> Entrant:
        programs = self._bench.programs
        program = programs.sdsl if name.startswith("sdsl") else programs.peers
        arguments = (program, name, "build", self._piece.plain)

        def rebuild() -> float:
            with Engine(name, arguments, PEER_ENV) as again:
                return again.read().seconds

        engine = Engine(name, arguments, PEER_ENV)
        build = Usage(self._stack.enter_context(engine).read().seconds, engine.peak_bytes())
        entrant = Entrant(name, engine, _PEER_VERBS[name], build, rebuild=rebuild)
        if save:
            entrant.file = self._path(name, "index")
            engine.ask("save", entrant.file)
            files.evict(entrant.file)  # Or it would be written back during a measurement.
            pattern, request = self._path(name, "pattern"), self._path(name, "request")
            pattern.write_bytes(self._pattern + b"\n")
            request.write_bytes(b"count %s\n" % bytes(pattern))
            line = [str(program), name, "load", str(entrant.file)]
            entrant.first_answer = Command(line, env=PEER_ENV, stdin=request)
        return self._enter(entrant)

    def scan(self) -> Entrant:
        """The scan builds nothing, and ripgrep gives its first answer."""
        entrant = self.peer("scan")
        entrant.build, entrant.file = None, self._piece.source
        entrant.first_answer = self._bench.rg(
            "--count-matches", "-F", "-e", self._pattern, entrant.file
        )
        return entrant

    def _load(self, store: Path, budget: int) -> Engine:
        line = [self._bench.programs.resident, self._piece.plain, store]
        engine = self._stack.enter_context(Engine("fmstore", [*line, str(budget)], {}))
        engine.read()
        return engine

    def _enter(self, entrant: Entrant) -> Entrant:
        self.all.append(entrant)
        return entrant

    def _path(self, name: str, suffix: str) -> Path:
        return self._bench.scratch / f"{self._piece.source.stem}-{name}.{suffix}"
