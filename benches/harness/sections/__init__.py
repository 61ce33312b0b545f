"""The sections of the benchmark, in the order in which they run."""

from . import (
    branches,
    changes,
    commits,
    compacted,
    copies,
    current,
    datasets,
    fts5,
    growth,
    huge,
    indexes,
    kernel,
    many,
    mixed,
    motifs,
    sequences,
    service,
    single,
    sizes,
    versions,
)

_MODULES = (
    mixed,
    single,
    kernel,
    many,
    copies,
    versions,
    sizes,
    indexes,
    fts5,
    sequences,
    motifs,
    datasets,
    changes,
    current,
    branches,
    commits,
    service,
    growth,
    compacted,
    huge,
)

SECTIONS = {module.SECTION.name: module.SECTION for module in _MODULES}
