"""How size and speed change from 10 MB to 1 GB, for fmstore and the faster peers."""

import re
from pathlib import Path

from .. import contest, corpora, files, lines, texts
from ..bench import Bench, Section
from ..process import say
from ..results import Result
from ..workload import Amounts
from .indexes import QUICK

_SIZES = {"10mb": 10 * files.MB, "100mb": 100 * files.MB, "1gb": 1000 * files.MB}

# Above this the plain suffix array is left out and genedex is not saved: each would add minutes.
_SMALL_BYTES = 100 * files.MB
_GENEDEX_BUILD_BYTES_PER_BYTE = 14


def mixed_text(bench: Bench, size: int) -> bytes:
    """The same share of every corpus, all as lines of text, so that only the size differs."""
    tree = map(Path.read_bytes, files.files_in(bench.corpora / "tree"))
    # The tree's other files would bring the alphabet past the 254 symbols that genedex takes.
    parts = [b"".join(data for data in tree if lines.is_plain_text(data) and _is_utf8(data))]
    parts += [(bench.corpora / name).read_bytes() for name in corpora.ALL if name != "tree"]
    share = size / sum(map(len, parts))
    return b"".join(part[: part.rfind(b"\n", 0, int(len(part) * share)) + 1] for part in parts)


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _available_bytes() -> int:
    return int(re.findall(r"MemAvailable:\s*(\d+)", Path("/proc/meminfo").read_text())[0]) * 1024


def _run(bench: Bench, result: Result) -> None:
    amounts = Amounts(3, batch=50_000, singles=10_000, hits=20_000, extracts=1000, scans=2)
    for name, size in _SIZES.items():
        say(f"growth: {name}")
        text = mixed_text(bench, bench.pick(size, size // 100 + files.MB // 4))
        piece = texts.slice_of_text(text, bench.scratch / f"{name}.txt")
        is_small = len(text) <= _SMALL_BYTES
        with contest.entrants(bench, piece) as entrants:
            entrants.fmstore("fmstore", "--sample-rate", "16", compact=False)
            if _available_bytes() > _GENEDEX_BUILD_BYTES_PER_BYTE * len(text):
                entrants.peer("genedex", save=is_small)
            else:
                say("too little memory for genedex at this size")
            if is_small:
                entrants.peer("suffix-array")
            entrants.scan()
            table = "Stores as `add` leaves them (sizes in bytes for each byte of text)"
            contest.hold(bench, result, table, piece, entrants.all, bench.pick(amounts, QUICK))


SECTION = Section("growth", _run, corpora.ALL, tools=("rg",), builds=("resident", "peers"))
