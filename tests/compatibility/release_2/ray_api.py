"""A program written against release 2's `fmstore.ray`; never edit it."""

import tempfile
from pathlib import Path

import fmstore.ray

with tempfile.TemporaryDirectory() as scratch:
    directory = Path(scratch)
    inputs = [directory / "a.jsonl", directory / "b.jsonl"]
    for path in inputs:
        path.write_text(f'{{"text": "connection reset", "host": "{path.stem}"}}\n')
    shards = fmstore.ray.build(
        directory=directory / "corpus",
        inputs=inputs,
        shard_bytes=1,
        update=False,
        threads=1,
        memory=64 << 20,
        address=None,
        field="text",
        keep="host",
    )
    assert sorted(shards) == sorted((directory / "corpus").glob("*.fm")) and len(shards) == 2

    with fmstore.ray.open(
        directory=directory / "corpus", actors=1, resident=0, address=None
    ) as corpus:
        assert isinstance(corpus, fmstore.ray.Cluster)
        assert [collection.name for collection in corpus.collections()] == ["a.jsonl", "b.jsonl"]
        assert corpus.count_many(["reset", "onn"]) == [2, 2]
        found = corpus.search("reset", payloads=True)
        assert [match.kept for match in found] == [{"host": "a"}, {"host": "b"}]
        assert corpus.get("b.jsonl", 1) == b"connection reset"
