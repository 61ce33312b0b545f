"""Builds and serves a directory of stores on many machines. Needs the extra `fmstore[ray]`.

fmstore.ray.build("corpus", glob.glob("raw/*.jsonl.zst"), field="text")
with fmstore.ray.open("corpus") as corpus:
    corpus.count("to be or not to be")
"""

import importlib.util

if importlib.util.find_spec("ray") is None:
    raise ModuleNotFoundError("fmstore.ray needs Ray: pip install 'fmstore[ray]'", name="ray")

from fmstore.ray._build import build
from fmstore.ray._cluster import Cluster, open

__all__ = ["Cluster", "build", "open"]
