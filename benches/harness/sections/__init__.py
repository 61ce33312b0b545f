"""The sections of the benchmark, in the order in which they run."""

from . import (
    changes,
    commits,
    compacted,
    current,
    datasets,
    fts5,
    growth,
    huge,
    indexes,
    kernel,
    many,
    mixed,
    sequences,
    single,
    sizes,
    versions,
)

_MODULES = (
    mixed,
    single,
    kernel,
    many,
    versions,
    sizes,
    indexes,
    fts5,
    sequences,
    datasets,
    changes,
    current,
    commits,
    growth,
    compacted,
    huge,
)

SECTIONS = {module.SECTION.name: module.SECTION for module in _MODULES}
