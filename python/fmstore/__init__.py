"""Substring search over FM-indexes of record collections, kept in one file.

store = fmstore.open("corpus.fm", create=True)
store.add("genome.fa.gz")
store.count("GATTACA")
"""

from fmstore import _native
from fmstore._errors import (
    AlreadyExistsError,
    BadInputError,
    BusyError,
    DamagedError,
    Error,
    InvalidArgumentError,
    NewerFormatError,
    NotAStoreError,
    NotFoundError,
    TooLargeError,
)
from fmstore._results import Added, Change, Collection, Damage, Hit, Match, Overlap, Record, Score
from fmstore._store import Store, in_memory, open
from fmstore._stream import Results

__version__: str = _native.VERSION

__all__ = [
    "Added",
    "AlreadyExistsError",
    "BadInputError",
    "BusyError",
    "Change",
    "Collection",
    "Damage",
    "DamagedError",
    "Error",
    "Hit",
    "InvalidArgumentError",
    "Match",
    "NewerFormatError",
    "NotAStoreError",
    "NotFoundError",
    "Overlap",
    "Record",
    "Results",
    "Score",
    "Store",
    "TooLargeError",
    "in_memory",
    "open",
]

# Tracebacks and pickles then hold the public names, and not the private modules'.
for _name in __all__:
    globals()[_name].__module__ = __name__
