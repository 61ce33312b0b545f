"""The corpora: fetching them, and cutting them down for a quick run."""

import shutil
import subprocess
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from . import files, texts
from .process import expect

TEXT_FILES = ("english.txt", "sources.txt", "xml.txt", "logs.txt", "api.jsonl", "ipadic.csv")
MIXED = (*TEXT_FILES, "tree")
SEQUENCES = ("dna.fa", "strains.fa", "proteins.fa", "reads.fq")
LOG, JSON_LOG = "requests.log", "requests.jsonl"
ALL = (*MIXED, JSON_LOG, LOG, *SEQUENCES)
# As large as all the others together, so only its own section takes it.
KERNEL = "kernel"
# A directory of four versions of it.
KERNELS = "kernels"

_SCRIPT = Path(__file__).resolve().parent.parent / "corpora.sh"
_QUICK_BYTES = 2 * files.MB


def fetch(directory: Path, names: Iterable[str]) -> None:
    if missing := [name for name in names if not (directory / name).exists()]:
        status = subprocess.run([_SCRIPT, directory, *missing], check=False).returncode
        expect(status == 0, "fetching the corpora failed; it needs Debian 12 and `apt-get update`")


def shrink(full: Path, directory: Path, names: Iterable[str]) -> None:
    for name in names:
        files.cached(directory / name, partial(_shrink, full / name))


def _shrink(source: Path, target: Path) -> None:
    if source.name == KERNELS:
        for version in source.iterdir():
            _shrink(version, target / version.name)
    elif source.name == KERNEL or source.parent.name == KERNELS:
        for part in ("ipc", "kernel/bpf", "kernel/locking"):
            shutil.copytree(source / part, target / part)
    elif source.is_dir():
        shutil.copytree(source / "src" / "compress", target / "compress")
        shutil.copytree(source / "src" / "net", target / "net")
    elif source.suffix == ".fq":
        lines = texts.head(source, _QUICK_BYTES).splitlines()
        texts.write_lines(target, lines[: len(lines) // 4 * 4])
    else:
        target.write_bytes(texts.head(source, _QUICK_BYTES))
