"""The size of each corpus in each profile, and `export` from the compact one."""

from pathlib import Path

from .. import corpora, files
from ..bench import Bench, Section
from ..process import Command, say
from ..results import Result, figure, rate, size

_COMPACT_BOUNDS = {
    "english.txt": 0.40,
    "sources.txt": 0.40,
    "xml.txt": 0.25,
    "logs.txt": 0.15,
    "dna.fa": 0.40,
    "proteins.fa": 0.60,
}


def _bzip2(bench: Bench, name: str) -> Path:
    def compress(path: Path) -> None:
        say(f"compressing {name} with bzip2")
        Command(["bzip2", "-9", "-c", bench.corpora / name]).save(path)

    return files.cached(bench.cache / f"{name}.bz2", compress)


def _prepare(bench: Bench) -> None:
    for name in _COMPACT_BOUNDS:
        if (bench.corpora / name).exists():
            _bzip2(bench, name)


def _run(bench: Bench, result: Result) -> None:
    name = result.corpus
    source = bench.corpora / name
    input_bytes = files.length(source)
    files.warm(source)
    cells, raw = {"corpus": name, "input": size(input_bytes)}, {"input": [float(input_bytes)]}
    for profile in ("default", "compact"):
        store = bench.scratch / f"{profile}.fm"
        seconds = bench.fmstore("add", store, name, "--profile", profile).seconds()
        if profile == "compact":
            bench.fmstore("compact", store).output()
        length, disk = files.length(store), files.disk_use(store)
        cells[f"{profile}: add"] = rate(input_bytes, seconds)
        cells[f"{profile}: length"] = figure(length / input_bytes)
        cells[f"{profile}: disk"] = figure(disk / input_bytes)
        raw[profile] = [seconds, length, disk]

    bound = 0.65 if name == "dna.fa" else 1
    result.smaller(f"{name}: disk used after `add`", raw["default"][2], "input", input_bytes, bound)
    if name in _COMPACT_BOUNDS:
        what = f"{name}: the compact file's length"
        result.smaller(what, raw["compact"][1], "input", input_bytes, _COMPACT_BOUNDS[name])
        _export(bench, result, bench.scratch / "compact.fm")
        cells["bzip2 -9"] = figure(files.length(_bzip2(bench, name)) / input_bytes)
    result.add("Bytes for each byte of input", cells, **raw)


def _export(bench: Bench, result: Result, store: Path) -> None:
    """Each side runs once, into `cmp`, so that the run that is timed is also checked."""
    name, archive = result.corpus, _bzip2(bench, result.corpus)
    files.warm(archive)
    into_cmp = ["bash", "-o", "pipefail", "-c", '"$@" | cmp - "$0" >&2', str(bench.corpora / name)]
    ours = Command([*into_cmp, *bench.fmstore("export", store, name).arguments]).seconds()
    theirs = Command([*into_cmp, "bzip2", "-dc", archive]).seconds()
    result.faster(f"{name}: compact `export`, byte for byte", [ours], "`bzip2 -d`", [theirs], 1)


SECTION = Section(
    "sizes", _run, corpora.ALL, is_per_corpus=True, tools=("bzip2", "cmp"), prepare=_prepare
)
