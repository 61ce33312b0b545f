"""Slices of the corpora, and patterns cut from them."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .process import BenchError


@dataclass(frozen=True)
class Slice:
    """The same records in two files: as fmstore reads them, and one a line for the peers."""

    source: Path
    plain: Path
    text: bytes
    is_dna: bool = False


def head(path: Path, size: int) -> bytes:
    """The whole lines among the first `size` bytes."""
    with path.open("rb") as file:
        data = file.read(size)
    return data[: data.rfind(b"\n") + 1]


def blocks(data: bytes, size: int) -> Iterator[bytes]:
    """Runs of whole lines, each of about `size` bytes."""
    start = 0
    while start < len(data):
        end = data.find(b"\n", start + size - 1) + 1 or len(data)
        yield data[start:end]
        start = end


def sequences(fasta: bytes) -> dict[bytes, bytes]:
    """The sequences of a FASTA file in upper case, by their header line."""
    records = (record.partition(b"\n") for record in fasta[1:].split(b"\n>"))
    return {header: body.replace(b"\n", b"").upper() for header, _, body in records}


def slice_of_text(text: bytes, path: Path) -> Slice:
    path.write_bytes(text)
    return Slice(path, path, text)


def slice_of(corpus: Path, size: int, directory: Path) -> Slice:
    """The first `size` bytes of a text, or the first `size` letters of a FASTA file."""
    path = directory / f"{size}-{corpus.name}"
    if corpus.suffix != ".fa":
        return slice_of_text(head(corpus, size), path)
    text = b"\n".join(sequences(head(corpus, 2 * size)).values())[:size].rstrip()
    path.write_bytes(b"".join(b">%d\n%s\n" % row for row in enumerate(text.split(b"\n"), 1)))
    plain = path.with_suffix(".letters")
    plain.write_bytes(text)
    return Slice(path, plain, text, is_dna=not text.translate(None, b"ACGTN"))


def starts(text: bytes, rng: random.Random, count: int, size: int, is_dna: bool) -> list[int]:
    """Random offsets of stretches that lie within a line and, in DNA, hold no unknown base."""
    found: list[int] = []
    barred = b"N" if is_dna else b"\r"
    for _ in range(1000 * count):
        start = int(rng.random() * (len(text) - size))
        stretch = text[start : start + size]
        if b"\n" not in stretch and barred not in stretch:
            found.append(start)
            if len(found) == count:
                return found
    raise BenchError(f"the text has too few lines of {size} bytes")


def cut(text: bytes, rng: random.Random, count: int, size: int, is_dna: bool) -> list[bytes]:
    """Random patterns that occur in the text."""
    return [text[start : start + size] for start in starts(text, rng, count, size, is_dna)]


def write_lines(path: Path, lines: list[bytes]) -> Path:
    path.write_bytes(b"".join(line + b"\n" for line in lines))
    return path
