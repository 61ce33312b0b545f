"""Input files from a seed. Each kind holds the few strings that its questions ask for."""

import itertools
import os
import random
from pathlib import Path

WORDS = ["error", "Error", "ERROR", "errors", "timeout", "reset", "connection", "café", "ÉTÉ"]
SENTENCE = "the quick zebra jumps over a lazy quokka"
MOTIF = "GATTACAGGCTTAACCGTAGCATCG"
MOTIF_REVERSED = MOTIF.translate(str.maketrans("ACGT", "TGCA"))[::-1]
PEPTIDE = "MKWVTFISLLFLFSSAYS"
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"

_LONG_AGO = 1_600_000_000


class Inputs:
    """Makes files in one directory."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.random = random.Random(directory.name)
        self._times = itertools.count(_LONG_AGO, 10)
        lengths = self.random.choices(range(2, 10), k=3000)
        self._words = [self.letters("abcdefghilmnoprstu", length) for length in lengths]
        self._words[200:200] = WORDS
        self._weights = list(itertools.accumulate(1 / n for n in range(1, len(self._words) + 1)))

    def write(self, name: str, content: str | bytes) -> None:
        """Dates each file long ago and after the last, so that no update depends on the clock."""
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        time = next(self._times)
        os.utime(path, (time, time))

    def letters(self, alphabet: str, length: int) -> str:
        return "".join(self.random.choices(alphabet, k=length))

    def lines(self, count: int) -> list[str]:
        """Words of a natural spread. Some lines are empty, and every 997th is the sentence."""
        lines = []
        for number in range(count):
            length = self.random.randrange(14)
            words = self.random.choices(self._words, cum_weights=self._weights, k=length)
            if self.random.random() < min(0.5, 100 / count):
                words += self.random.choices(WORDS, k=2)
            lines.append(SENTENCE if number % 997 == 2 else " ".join(words))
        return lines

    def text(self, count: int, end: str = "\n") -> str:
        return "".join(line + end for line in self.lines(count))

    def dna(self, length: int) -> str:
        """Has the motif on each strand, a near miss, a gap and a soft-masked stretch."""
        near_miss = MOTIF[:9] + "T" + MOTIF[10:]
        marks = [MOTIF, "N" * 50, MOTIF_REVERSED, near_miss, self.letters("acgt", 90)]
        return "".join(self.letters("ACGT", length // len(marks)) + mark for mark in marks)

    def protein(self) -> str:
        body = self.letters(AMINO_ACIDS, self.random.randrange(40, 400))
        return body[:20] + PEPTIDE + body[20:] if self.random.random() < 0.05 else body

    def fastq(self, prefix: str, count: int) -> str:
        reads = []
        for number in range(count):
            read = self.letters("ACGT", 75) + (MOTIF if number % 200 == 0 else "")
            reads.append(
                f"@{prefix}{number} lane=1\n{read}\n+\n{self.letters('5?FI', len(read))}\n"
            )
        return "".join(reads)


def fasta(sequences: dict[str, str], width: int = 60) -> str:
    lines = []
    for name, letters in sequences.items():
        lines.append(f">{name} a description")
        lines.extend(letters[at : at + width] for at in range(0, len(letters), width))
    return "\n".join(lines) + "\n"
