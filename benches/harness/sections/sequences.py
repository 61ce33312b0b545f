"""Exact and approximate search in sequences, against seqkit and bowtie."""

import random
import time
from pathlib import Path

from .. import files, texts
from ..bench import CORES, Bench, Section
from ..corpora import SEQUENCES
from ..process import Command, interleave, say
from ..results import Result

_READ_LETTERS = 50
COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")
_MOTIFS = {
    "dna.fa": "GATTACAGG",
    "strains.fa": "GCTGGTGG",
    "proteins.fa": "HHHHHH",
    "reads.fq": "AAAAAAAAAA",
}

Hit = tuple[bytes, ...]


def _bowtie_index(bench: Bench) -> Path:
    def build(directory: Path) -> None:
        say("building bowtie's index")
        directory.mkdir()
        Command(["bowtie-build", "-q", bench.corpora / "strains.fa", directory / "index"]).output()

    return files.cached(bench.cache / "bowtie-strains.fa", build)


def columns(output: bytes, *wanted: int) -> list[Hit]:
    rows = (line.split(b"\t") for line in output.splitlines())
    return sorted(tuple(row[column] for column in wanted) for row in rows)


def bed(output: bytes) -> list[Hit]:
    return columns(output, 0, 1, 2, 5)


def differences(ours: list[Hit], theirs: list[Hit]) -> list[str]:
    if ours == theirs:
        return []
    odd = sorted(set(ours) ^ set(theirs))
    return [f"`{b' '.join(hit).decode()}`" for hit in odd] or ["a hit that is reported twice"]


def seqkit(bench: Bench, name: str, pattern: str, *options: str) -> Command:
    line = ["seqkit", "locate", "-j", str(CORES), "-i", "--bed", *options, "-p", pattern, name]
    return Command(line, bench.corpora)


def _against_seqkit(bench: Bench, result: Result, store: Path) -> None:
    (genome,) = texts.sequences((bench.corpora / "dna.fa").read_bytes()).values()
    pattern = texts.cut(genome, random.Random(0), 1, 20, is_dna=True)[0].decode()
    for mismatches, rounds in (("0", 3), ("2", 1)):
        options = ["--in", "dna.fa", "--bed", "--both-strands", "--mismatches", mismatches]
        ours = bench.fmstore("locate", store, pattern, *options)
        theirs = seqkit(bench, "dna.fa", pattern, "-m", mismatches)
        # With mismatches seqkit takes half a minute, so the run that is checked is timed too.
        start = time.perf_counter()
        expected = theirs.output()
        slow = [time.perf_counter() - start, *(theirs.seconds() for _ in range(rounds - 1))]
        hits = bed(ours.output())
        what = f"20 letters on both strands of dna.fa, {mismatches} mismatches, {len(hits)} hits"
        result.agree(what, "seqkit", differences(hits, bed(expected)))
        result.faster("its time", [ours.seconds() for _ in range(9)], "seqkit", slow, 50)


def _reads(genomes: list[bytes], count: int) -> bytes:
    """FASTA reads from both strands, each with up to two substitutions."""
    rng = random.Random(0)
    text = b"N".join(genomes).translate(bytes(b if b in b"ACGT" else ord("N") for b in range(256)))
    records = []
    for number, cut in enumerate(texts.cut(text, rng, count, _READ_LETTERS, is_dna=True)):
        read = bytearray(cut if number % 2 else cut.translate(COMPLEMENT)[::-1])
        for _ in range(number % 3):
            read[rng.randrange(_READ_LETTERS)] = rng.choice(b"ACGT")
        records.append(b">r%d\n%s\n" % (number, read))
    return b"".join(records)


def _against_bowtie(bench: Bench, result: Result, store: Path) -> None:
    records = texts.sequences((bench.corpora / "strains.fa").read_bytes())
    genomes = {header.split()[0]: letters for header, letters in records.items()}
    count, reads = bench.pick(100_000, 1000), bench.scratch / "reads.fa"
    reads.write_bytes(_reads(list(genomes.values()), count))
    options = ["--in", "strains.fa", "--both-strands", "--mismatches", "2"]
    ours = bench.fmstore("locate", store, "-f", reads, *options, "--threads", str(CORES))
    options = ["-a", "-v", "2", "-p", str(CORES), "-f", "--suppress", "5,6,7,8"]
    theirs = Command(["bowtie", *options, "-x", _bowtie_index(bench) / "index", reads])

    def is_all_known(hit: Hit) -> bool:
        start = int(hit[3])
        return not genomes[hit[2]][start : start + _READ_LETTERS].translate(None, b"ACGT")

    hits = list(filter(is_all_known, columns(ours.output(), 4, 5, 1, 2)))
    what = f"{count:,} reads in strains.fa, 2 mismatches, {len(hits):,} hits without N"
    result.agree(what, "bowtie", differences(hits, columns(theirs.output(), 0, 1, 2, 3)))
    a, b = interleave(bench.pick(3, 1), ours.seconds, theirs.seconds)
    result.faster("their time", a, "`bowtie -a -v 2`", b, 1)


def _run(bench: Bench, result: Result) -> None:
    store = bench.scratch / "sequences.fm"
    bench.fmstore("add", store, *SEQUENCES).output()
    for name, motif in _MOTIFS.items():
        hits = bed(bench.fmstore("locate", store, motif, "--in", name, "--bed").output())
        expected = bed(seqkit(bench, name, motif, "-P").output())
        what = f"`locate --bed {motif}` in {name}, {len(hits):,} hits"
        result.agree(what, "seqkit", differences(hits, expected))
    _against_seqkit(bench, result, store)
    _against_bowtie(bench, result, store)


SECTION = Section(
    "sequences", _run, SEQUENCES, tools=("seqkit", "bowtie", "bowtie-build"), prepare=_bowtie_index
)
