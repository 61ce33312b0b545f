"""The sections of the benchmark, in the order in which they run."""

from . import changes, fts5, growth, huge, indexes, many, mixed, sequences, sizes

_MODULES = (mixed, many, sizes, indexes, fts5, sequences, changes, growth, huge)

SECTIONS = {module.SECTION.name: module.SECTION for module in _MODULES}
