"""Primers, peptides, guides, edits and regions, against seqkit, sassy and samtools."""

import bisect
import itertools
import random
import re
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from .. import texts
from ..bench import CORES, Bench, Section
from ..process import Command, interleave
from ..results import Result
from .sequences import COMPLEMENT, Hit, bed, columns, differences, seqkit

_CORPORA = ("dna.fa", "strains.fa", "proteins.fa")
_PRIMERS = ("GTGYCAGCMGCCGCGGTAA", "GGACTACNVGGGTWTCTAAT")
_GUIDE_LETTERS = 20
_MISMATCHES = 3
_EDITS = 2

Site = tuple[int, bytes, int, int]
"""A pattern's number, a strand, a start and a distance."""


def _primers(bench: Bench, result: Result, store: Path) -> None:
    options = ["--in", "strains.fa", "--bed", "--both-strands", "-d"]
    ours = bench.fmstore("locate", store, *options, "-e", _PRIMERS[0], "-e", _PRIMERS[1])
    theirs = seqkit(bench, "strains.fa", _PRIMERS[0], "-d", "-p", _PRIMERS[1])
    hits = bed(ours.output())
    what = f"two 16S primers in strains.fa, {len(hits)} hits"
    result.agree(what, "seqkit", differences(hits, bed(theirs.output())))
    a, b = interleave(bench.pick(5, 1), ours.seconds, theirs.seconds)
    result.faster("their time", a, "`seqkit locate -d`", b, 100)


def _scan_for_guides(genome: bytes, guides: list[bytes]) -> Iterator[Hit]:
    """Compares each guide with the letters before every PAM."""
    for strand, text in ((b"+", genome), (b"-", genome.translate(COMPLEMENT)[::-1])):
        for pam in re.finditer(rb"(?<=.{%d})[ACGT](?=GG)" % _GUIDE_LETTERS, text):
            letters = int.from_bytes(text[pam.start() - _GUIDE_LETTERS : pam.start()])
            for guide in guides:
                equal = (letters ^ int.from_bytes(guide)).to_bytes(_GUIDE_LETTERS).count(0)
                if equal >= _GUIDE_LETTERS - _MISMATCHES:
                    start = pam.start() - _GUIDE_LETTERS
                    start = start if strand == b"+" else len(text) - pam.start() - 3
                    yield guide + b"NGG", strand, b"%d" % start


def _guides(bench: Bench, result: Result, store: Path, genome: bytes) -> None:
    guides = texts.cut(genome, random.Random(0), bench.pick(1000, 50), _GUIDE_LETTERS, is_dna=True)
    plain = texts.write_lines(bench.scratch / "guides.txt", guides)
    with_pam = texts.write_lines(bench.scratch / "pams.txt", [it + b"NGG" for it in guides])
    options = ["--in", "dna.fa", "--both-strands", "--mismatches", str(_MISMATCHES)]
    ours = bench.fmstore("locate", store, "-f", with_pam, *options, "-d", "--exact", "20..")
    hits = columns(ours.output(), 4, 5, 2)
    hitting = [name[:-3] for name, _ in itertools.groupby(hit[0] for hit in hits)]
    sample = sorted({*hitting[:: len(hitting) // bench.pick(8, 1)], *guides[:2]})
    sampled = [hit for hit in hits if hit[0][:-3] in sample]
    what = f"{len(guides):,} guides and NGG in dna.fa, 3 mismatches, {len(hits):,} hits"
    peer = f"a scan for {len(sample)} of them, {len(sampled):,} hits"
    result.agree(what, peer, differences(sampled, sorted(_scan_for_guides(genome, sample))))
    without = bench.fmstore("locate", store, "-f", plain, *options)
    a, b = interleave(bench.pick(3, 1), ours.seconds, without.seconds)
    result.slower("their time", a, "the same with no PAM", b, 3)


def _unmatched(sites: Iterable[Site], others: Iterable[Site]) -> list[str]:
    """The programs choose differently among the alignments of a site, so a near start will do."""
    near = defaultdict(list)
    for pattern, strand, start, _ in sorted(others):
        near[pattern, strand].append(start)

    def has_partner(site: Site) -> bool:
        starts = near[site[:2]]
        at = bisect.bisect_left(starts, site[2] - 2 * _EDITS)
        return at < len(starts) and starts[at] <= site[2] + 2 * _EDITS

    return [str(site) for site in sites if not has_partner(site)]


def _edits(bench: Bench, result: Result, store: Path, genome: bytes) -> None:
    patterns = texts.cut(genome, random.Random(1), bench.pick(200, 10), 20, is_dna=True)
    file = bench.scratch / "edits.fa"
    file.write_bytes(b"".join(b">%d\n%s\n" % row for row in enumerate(patterns)))
    # sassy is five times as slow in runs of N, where all matches, so it gets the rest.
    contigs = bench.scratch / "contigs.fa"
    found = re.finditer(rb"[ACGT]+", genome)
    contigs.write_bytes(b"".join(b">%d\n%s\n" % (it.start(), it[0]) for it in found))
    options = ["--in", "dna.fa", "--both-strands", "--edits", str(_EDITS)]
    ours = bench.fmstore("locate", store, "-f", file, *options)
    line = ["sassy", "search", "-k", str(_EDITS), "-j", str(CORES), "--v2"]
    theirs = Command([*line, "-f", file, contigs])
    sites = [
        (int(pattern), strand, int(start), int(edits))
        for pattern, strand, start, end, edits in columns(ours.output(), 4, 5, 2, 3, 6)
        if b"N" not in genome[int(start) : int(end)]
    ]
    rows = columns(theirs.output().partition(b"\n")[2], 0, 3, 1, 4, 2)
    expected = [(int(it[0]), it[1], int(it[2]) + int(it[3]), int(it[4])) for it in rows]
    what = f"{len(patterns)} 20-mers in dna.fa, 2 edits, {len(sites):,} sites"
    result.agree(what, "sassy", _unmatched(sites, expected) + _unmatched(expected, sites))
    a, b = interleave(bench.pick(3, 1), ours.seconds, theirs.seconds)
    result.faster("their time", a, "`sassy search --v2`", b, 10)


def _peptides(bench: Bench, result: Result, store: Path) -> None:
    proteins = b"\n".join(texts.sequences((bench.corpora / "proteins.fa").read_bytes()).values())
    peptides = texts.cut(proteins, random.Random(0), bench.pick(10_000, 100), 12, is_dna=False)
    peptides = [it for it in peptides if not it.translate(None, b"ACDEFGHIKLMNPQRSTVWY")]
    with_j = bytes.maketrans(b"IL", b"JJ")
    coded = [peptide.translate(with_j) for peptide in peptides]
    files = [
        texts.write_lines(bench.scratch / name, lines)
        for name, lines in (("coded.txt", coded), ("peptides.txt", peptides))
    ]
    ours = bench.fmstore("locate", store, "--in", "proteins.fa", "-f", files[0], "-d")
    exact = bench.fmstore("locate", store, "--in", "proteins.fa", "-f", files[1])
    names = [name for (name,) in columns(ours.output(), 4)]
    text = proteins.replace(b"J", b"-").translate(with_j)
    wrong = [
        peptide.decode()
        for peptide in coded[:100]
        if names.count(peptide) != coded.count(peptide) * len(re.findall(b"(?=%s)" % peptide, text))
    ]
    what = f"{len(coded):,} peptides with J in proteins.fa, {len(names):,} hits"
    result.agree(what, "a scan for 100 of them", wrong)
    a, b = interleave(bench.pick(7, 1), ours.seconds, exact.seconds)
    result.slower("their time", a, "the same exact", b, 5)


def _regions(bench: Bench, result: Result, store: Path, name: bytes, letters: int) -> None:
    rng, copy = random.Random(0), bench.scratch / "dna.fa"
    starts = [rng.randrange(1, letters - 200) for _ in range(bench.pick(10_000, 100))]
    lines = [b"%s:%d-%d" % (name, start, start + 199) for start in starts]
    file = texts.write_lines(bench.scratch / "regions.txt", lines)
    shutil.copy(bench.corpora / "dna.fa", copy)
    ours = bench.fmstore("get", store, "dna.fa", "--regions", file)
    theirs = Command(["samtools", "faidx", copy, "-r", file])
    what = f"{len(lines):,} regions of 200 letters"
    result.agree(what, "samtools", [] if ours.output() == theirs.output() else ["the bytes"])
    a, b = interleave(bench.pick(9, 1), ours.seconds, theirs.seconds)
    result.slower("their time", a, "`samtools faidx -r`", b, 2)


def _run(bench: Bench, result: Result) -> None:
    store = bench.scratch / "motifs.fm"
    bench.fmstore("add", store, *_CORPORA).output()
    ((header, genome),) = texts.sequences((bench.corpora / "dna.fa").read_bytes()).items()
    _primers(bench, result, store)
    _guides(bench, result, store, genome)
    _edits(bench, result, store, genome)
    _peptides(bench, result, store)
    _regions(bench, result, store, header.split()[0], len(genome))


SECTION = Section("motifs", _run, _CORPORA, tools=("seqkit", "sassy", "samtools"))
