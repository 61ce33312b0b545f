"""Indexes in memory: fmstore's resident snapshot beside the other FM-indexes and two baselines."""

from statistics import median

from .. import contest, files, texts
from ..bench import Bench, Section
from ..entrants import Entrant, race_builds
from ..results import Result
from ..workload import Amounts

CORPORA = ("english.txt", "sources.txt", "xml.txt", "logs.txt", "dna.fa", "proteins.fa")
QUICK = Amounts(rounds=1, batch=2000, singles=200, hits=2000, extracts=50)

_UNITS = "sizes in bytes for each byte of text"


def _fast_peers(bench: Bench, result: Result) -> None:
    name = result.corpus
    piece = texts.slice_of(bench.corpora / name, bench.pick(64, 1) * files.MIB, bench.scratch)
    amounts = bench.pick(
        Amounts(9, batch=100_000, singles=10_000, hits=30_000, extracts=1000), QUICK
    )
    with contest.entrants(bench, piece) as entrants:
        ours = entrants.fmstore("fmstore", "--sample-rate", "16")
        genedex = entrants.peer("genedex", save=True)
        adds, builds = race_builds(bench.pick(5, 1), ours, genedex)
        rivals = [genedex]
        if name.endswith(".fa"):
            # Its fastest layout grows with the alphabet, to tens of bytes for each byte of text.
            rivals.append(entrants.peer("genedex-flat"))
        if name == "proteins.fa":
            goals = [(rivals[-1], 1.0, 1)]
        else:
            goals = [(rival, 1.0, 2) if piece.is_dna else (rival, 0.25, 1) for rival in rivals]
        matches = [
            (entrants.held_to(ours, rival, share), rival, share, times)
            for rival, share, times in goals
        ]
        if name == "proteins.fa":
            # Shows the index without its flat table.
            entrants.held_to(ours, genedex, 1)
        if piece.is_dna:
            for kind in ("quadrank", "quadrank-wide"):
                quadrank = entrants.peer(kind)
                matches.append((ours, quadrank, 0, 1))
                entrants.held_to(ours, quadrank, 1)
        entrants.peer("suffix-array")
        entrants.scan()
        contest.hold(bench, result, f"The fast peers ({_UNITS})", piece, entrants.all, amounts)

        for lean, rival, share, times in matches:
            _faster(result, "batched count, one thread", "count_many", lean, rival, times)
            if share:
                what = f"{name}: memory for that"
                result.smaller(what, lean.bytes(), rival.name, rival.bytes(), share)
        fastest = min(rivals, key=lambda rival: median(rival.times["locate"]))
        _faster(result, "locate, for each hit", "locate", ours, fastest, 2)
        one, two = ours.times["count_many"], ours.times["count_many_2"]
        result.faster(f"{name}: batched count, two threads", two, "one thread", one, 1.8)
    assert ours.build
    result.faster(f"{name}: `add`", adds, "genedex", builds, 1.4)
    result.smaller(f"{name}: its peak memory", ours.build.peak_bytes, "text", len(piece.text), 7)


def _slow_peers(bench: Bench, result: Result) -> None:
    """These build at a few MB/s, so they get a smaller slice, and so does fmstore beside them."""
    size = bench.pick(16 * files.MIB, files.MIB // 2)
    piece = texts.slice_of(bench.corpora / result.corpus, size, bench.scratch)
    amounts = bench.pick(Amounts(3, batch=10_000, singles=4000, hits=4000, extracts=300), QUICK)
    with contest.entrants(bench, piece) as entrants:
        ours = entrants.fmstore("fmstore", "--sample-rate", "16")
        compact = entrants.fmstore("fmstore compact", "--profile", "compact")
        huffman = entrants.peer("sdsl-huffman", save=True)
        rrr = entrants.peer("sdsl-rrr", save=True)
        entrants.peer("fm-index")
        contest.hold(bench, result, f"The small peers ({_UNITS})", piece, entrants.all, amounts)
    _faster(result, "single count", "count", ours, huffman, 2)
    _faster(result, "single count, compact", "count", compact, rrr, 2)


def _faster(result: Result, what: str, verb: str, ours: Entrant, peer: Entrant, times: int) -> None:
    result.faster(f"{result.corpus}: {what}", ours.times[verb], peer.name, peer.times[verb], times)


def _run(bench: Bench, result: Result) -> None:
    _fast_peers(bench, result)
    _slow_peers(bench, result)


SECTION = Section(
    "indexes",
    _run,
    CORPORA,
    is_per_corpus=True,
    tools=("rg", "g++"),
    builds=("resident", "peers", "sdsl"),
)
