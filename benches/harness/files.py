"""Sizes of files, the page cache, and outputs that are kept between runs."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

MB = 1_000_000
MIB = 1 << 20


def files_in(path: Path) -> list[Path]:
    """The file itself, or the regular files under a directory, in order."""
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.rglob("*") if file.is_file() and not file.is_symlink())


def length(path: Path) -> int:
    return sum(file.stat().st_size for file in files_in(path))


def disk_use(path: Path) -> int:
    """The bytes allocated to a file, which are fewer than its length if it has holes."""
    return path.stat().st_blocks * 512


def evict(path: Path) -> None:
    """Drop a file, or the files under a directory, from the page cache."""
    for name in files_in(path):
        with name.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def warm(path: Path) -> None:
    """Bring a file or a directory into the page cache."""
    for name in files_in(path):
        with name.open("rb", buffering=0) as file:
            while file.read(MIB):
                pass


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def cached(path: Path, make: Callable[[Path], object]) -> Path:
    """The path, made first if it is missing. It gets its name only once it is complete."""
    if not path.exists():
        partial = path.with_name(path.name + ".part")
        remove(partial)
        path.parent.mkdir(parents=True, exist_ok=True)
        make(partial)
        partial.rename(path)
    return path
