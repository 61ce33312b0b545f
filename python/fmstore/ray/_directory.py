"""The stores in a directory."""

from pathlib import Path

from fmstore import _native
from fmstore._errors import NotAStoreError, NotFoundError


def stores_in(directory: Path) -> list[Path]:
    """The files that `fmstore.open(directory)` reads, by name."""
    return sorted(file for file in directory.glob("*.fm") if not _is_bystander(file))


def _is_bystander(file: Path) -> bool:
    if file.name.startswith((".", "~$")) and not file.is_dir():
        try:
            _native.Snapshot([str(file)], 0)
        except (NotAStoreError, NotFoundError):
            return True
    return file.exists() and not file.is_file()
