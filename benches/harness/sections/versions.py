"""What repeats: versions of a tree, copies of a store, and near copies of a genome."""

import os
import random
from pathlib import Path

from .. import corpora, files, lines, texts
from ..bench import Bench, Section
from ..process import interleave
from ..results import Result, duration, figure, size

_RARE_WORD = "hlist_nulls_for_each"
_MEMORY_BYTES = 2 << 30
_STORES = 8

# About a tenth of the tree.
_TENTH = ("-g", "/fs/**", "-g", "/net/**", "-g", "/include/**", "-g", "/kernel/**")


def _kernels(bench: Bench, result: Result, of: str, globs: tuple[str, ...]) -> Path:
    """Gives a store of the first version alone."""
    directory = bench.corpora / corpora.KERNELS
    versions = sorted(path.name for path in directory.iterdir())
    # The archive may have fewer than four.
    several = f"{len(versions)} {of}"
    store, first = bench.scratch / f"all of {of}.fm", bench.scratch / f"first of {of}.fm"
    adds = []
    for version in versions:
        files.warm(directory / version)
        options = ("--no-ignore", "--memory", str(_MEMORY_BYTES), *globs)
        adds.append(bench.fmstore("add", store, version, *options, cwd=directory).usage())
        if len(adds) == 1:
            bench.fmstore("merge", first, store).output()
        cells = {"tree": of, "version": version, "`add`": duration(adds[-1].seconds)}
        cells |= {"peak memory": size(adds[-1].peak_bytes), "disk": size(files.disk_use(store))}
        result.add("Versions of a tree", cells)
    listed = bench.fmstore("list", store).output().splitlines()
    input_bytes = sum(int(row.split(b"\t")[2]) for row in listed)
    result.smaller(f"{several}: disk used", files.disk_use(store), "input", input_bytes, 0.35)
    slowest = max(add.seconds for add in adds[1:])
    result.slower(
        f"{several}: the slowest later `add`", [slowest], "the first", [adds[0].seconds], 0.333
    )
    peak = max(add.peak_bytes for add in adds)
    result.smaller(f"{several}: peak memory", peak, "`--memory`", _MEMORY_BYTES, 1)

    differences = []
    for word in (_RARE_WORD, "spin_lock_irqsave"):
        counted = bench.fmstore("count", store, word, "--by-collection").output().splitlines()
        for version, row in zip(versions, counted, strict=True):
            found = bench.rg("-nF", "--no-ignore", *globs, word, cwd=directory / version).output()
            expected = sorted(f"{version}/".encode() + line for line in found.splitlines())
            ours = bench.fmstore("query", store, word, "--in", version).output().splitlines()
            if sorted(ours) != expected or int(row.split()[1]) != found.count(word.encode()):
                differences.append(f"`{word}` in {version}")
    result.agree(f"{several}: `query` and `count` in each", "ripgrep", differences)
    for verb, times in (("query", 2), ("count", 4)):
        of_all, one = (bench.fmstore(verb, it, _RARE_WORD).seconds for it in (store, first))
        a, b = interleave(bench.pick(41, 1), of_all, one)
        result.slower(f"{several}: a rare `{verb}`", a, "one", b, times)
    return first


def _one_kernel(bench: Bench, result: Result, of: str, store: Path) -> None:
    plain, rounds = bench.fmstore("query", store, _RARE_WORD), bench.pick(41, 1)
    for flags in (("--json",), ("-g", "*.h"), ("-b",)):
        flagged = bench.fmstore("query", store, _RARE_WORD, *flags)
        a, b = interleave(rounds, flagged.seconds, plain.seconds)
        what = f"{of}: {lines.digest(plain).lines} lines with `{' '.join(flags)}`"
        result.slower(what, a, "the plain query", b, 1.3)
    directory = bench.scratch / of
    directory.mkdir()
    for number in range(_STORES):
        os.link(store, directory / f"{number}.fm")
    many, one = (bench.fmstore("count", it, _RARE_WORD) for it in (directory, store))
    is_right = int(many.output()) == _STORES * int(one.output())
    result.agree(f"{of}: `count` in {_STORES} stores", "one store", [] if is_right else ["it"])
    a, b = interleave(rounds, many.seconds, one.seconds)
    result.slower(f"{of}: `count` in {_STORES} stores", a, "one store", b, _STORES)


def _genomes(bench: Bench, result: Result, count: int) -> None:
    """Each differs from an earlier one in up to three letters."""
    bases = b"".join(texts.head(bench.corpora / "strains.fa", 40_000).splitlines()[1:])
    genomes, rng = [bytearray(bases[:30_000])], random.Random(0)
    while len(genomes) < count:
        genomes.append(rng.choice(genomes).copy())
        for _ in range(3):
            genomes[-1][rng.randrange(30_000)] = rng.choice(b"ACGT")
    fasta, store = bench.scratch / f"{count}.fa", bench.scratch / f"{count}.fm"
    fasta.write_bytes(b"".join(b">%d\n%s\n" % numbered for numbered in enumerate(genomes)))
    bench.fmstore("add", store, fasta).output()
    is_same = bench.fmstore("export", store, fasta.name).output() == fasta.read_bytes()
    result.agree(f"{count} genomes: `export`", "the input", [] if is_same else ["it"])
    result.smaller(
        f"{count} genomes of 30 kb", files.disk_use(store), "input", files.length(fasta), 0.15
    )


def _cold_add(bench: Bench, result: Result) -> None:
    tree = min((bench.corpora / corpora.KERNELS).iterdir())
    store, times = bench.scratch / "cold.fm", []
    globs = ("-g", "/arch/**", "-g", "/kernel/**", "-g", "/tools/testing/**")
    add = bench.fmstore("add", store, tree, "--no-ignore", *globs)
    for prepare in (files.warm, files.evict) * bench.pick(3, 1):
        files.remove(store)
        prepare(tree)
        times.append(add.seconds())
    count = figure(len(bench.fmstore("list", store, tree.name).output().splitlines()))
    result.slower(f"`add` of {count} files, cold cache", times[1::2], "warm", times[::2], 1.3)


def _run(bench: Bench, result: Result) -> None:
    for of, globs in (("tenths of kernels", _TENTH), ("kernels", ())):
        _one_kernel(bench, result, of, _kernels(bench, result, of, globs))
    for count in (80, 800):
        _genomes(bench, result, count)
    _cold_add(bench, result)


SECTION = Section("versions", _run, (corpora.KERNELS, "strains.fa"), tools=("rg",))
