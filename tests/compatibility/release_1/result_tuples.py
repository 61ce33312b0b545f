"""A program written against release 1's Python package. It unpacks every result; never edit it."""

import pickle
import tempfile
from pathlib import Path

import fmstore

with tempfile.TemporaryDirectory() as scratch:
    directory = Path(scratch)
    (directory / "app.log").write_text("started\nconnection reset\n")
    (directory / "genome.fa").write_text(">chr1\nCCTGTAATCC\n")
    store = fmstore.open(directory / "corpus.fm", create=True)

    added = store.add([directory / "app.log", directory / "genome.fa"])
    records, files, input_bytes, skipped = added
    assert (records, files, input_bytes, skipped) == (3, 2, 42, 0)
    records, files, input_bytes, skipped = store.add_records("notes", ["first", ("todo", b"\0")])
    assert (records, skipped) == (2, 0)

    listed = store.collections()
    name, records, input_bytes, stored_bytes, profile = listed[0]
    assert (name, records, input_bytes, profile) == ("app.log", 2, 25, "default")
    assert stored_bytes > 0

    [hit] = store.locate("GATTACC", mismatches=1, both_strands=True)
    collection, label, record, start, end, pattern, strand, mismatches = hit
    assert (collection, label, record) == ("genome.fa", "genome.fa", "chr1")
    assert (start, end, pattern, strand, mismatches) == (2, 9, 0, "-", 1)

    context, match = store.search("reset", before=1)
    collection, label, record, text, spans, offset, is_context = match
    assert (collection, label, record, text) == ("app.log", "app.log", 2, b"connection reset")
    assert (spans, offset, is_context) == (((11, 16),), 0, False)
    assert context == ("app.log", "app.log", 1, b"started", (), 0, True)

    for result, kind, fields in [
        (added, fmstore.Added, "records files input_bytes skipped"),
        (listed[0], fmstore.Collection, "name records input_bytes stored_bytes profile"),
        (hit, fmstore.Hit, "collection label id start end pattern strand mismatches"),
        (match, fmstore.Match, "collection label id text spans offset is_context"),
    ]:
        assert [getattr(result, field) for field in fields.split()] == list(result)
        assert kind(*result) == pickle.loads(pickle.dumps(result)) == result

    assert store.count("t") == 8
    assert store.count_many(["reset", "absent"]) == [1, 0]
    assert store.get("notes", "todo") == b"\0"
    assert store.remove("notes", ids=[1]) == 1
    store.close()
