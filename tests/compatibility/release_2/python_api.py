"""A program written against release 2's Python package. It makes every call; never edit it."""

import gzip
import pickle
import tempfile
import warnings
from pathlib import Path
from typing import Any

import fmstore

CHATS = (
    '{"key": "a", "title": "Refund", "body": "where is my refund", "url": "a.org", "rank": 1}\n'
    '{"key": "b", "title": "Login", "body": "the reset link was sent", "url": "b.org", "rank": 2}\n'
)


def check_tuple(result: Any, kind: type, fields: str, *values: object) -> None:
    assert type(result).__name__ == kind.__name__
    assert tuple(result) == tuple(getattr(result, field) for field in fields.split()) == values
    assert list(map(type, result)) == list(map(type, values))
    assert kind(*result) == pickle.loads(pickle.dumps(result)) == result


def error_of(call: Any, *arguments: object, **options: object) -> Exception:
    try:
        call(*arguments, **options)
    except Exception as error:
        return error
    raise AssertionError(f"{call} raised nothing")


def fill(store: fmstore.Store, directory: Path) -> None:
    (directory / "logs").mkdir()
    (directory / "logs/app.log").write_text("started\nconnection reset\nConnection lost\n")
    (directory / "logs/.hidden").write_text("unseen\n")
    (directory / "genome.fa.gz").write_bytes(gzip.compress(b">chr1\nCCGATTACAggttCC\n"))
    (directory / "chats.jsonl").write_text(CHATS)
    added = store.add(paths=directory / "logs", notes={"offset": "3"})
    check_tuple(added, fmstore.Added, "records files input_bytes skipped", 3, 1, 41, 1)
    store.add([directory / "genome.fa.gz"], molecule="dna", profile="compact", sample_rate=4)
    store.add(
        directory / "chats.jsonl",
        name="chats",
        format="jsonl",
        field=["title", "body"],
        id_field="key",
        keep=["url", "rank"],
        skip_bad=True,
        mode="new",
        memory=64 << 20,
        threads=1,
        wait=1.5,
    )


def read_and_write(store: fmstore.Store, directory: Path) -> None:
    tree = directory / "tree"
    tree.mkdir()
    for name in ["a.rs", "B.MD", ".c.rs", "d.py"]:
        (tree / name).write_text("text\n")
    walking: Any = {"hidden": True, "no_ignore": True, "binary": True, "follow": True}
    assert store.add(tree, **walking, max_filesize=100, type="rust", type_not=["py"]).files == 2
    assert store.add(tree, mode="replace", glob="*.py", iglob=["*.md"]).files == 2
    (directory / "t.csv").write_bytes(b"k|v\n1|'caf\xe9 \\'s'\n")
    dialect: Any = {"separator": "|", "quote": "'", "escape": "\\", "encoding": "latin1"}
    store.add(directory / "t.csv", field="v", **dialect)
    assert store.get("t.csv", 2) == "café 's".encode()
    (directory / "zeros").write_bytes(b"a\0b\0")
    assert store.add(directory / "zeros", delimiter="\0").records == 2

    records: Any = ["one", (7, b"two"), ("x", "three", b"\xff")]
    assert store.add_records(name="mine", records=records, notes={b"k": b"v"}).records == 3
    store.add_records("mine", ["four"], ids=["y"], payloads=['{"n": 4}'], mode="append")
    [record] = store.records(label="mine", id="y")
    check_tuple(record, fmstore.Record, "text field payload", b"four", None, b'{"n": 4}')
    assert record.kept == {"n": 4}
    assert store.get(label="mine", id="x", start=1, end=3) == b"hr"
    assert store.remove(name="mine", label="mine", ids=[7], wait=1) == 1
    assert [store.remove(name) for name in ["mine", "tree", "t.csv", "zeros"]] == [3, 2, 1, 2]

    generation = store.generation()
    store.set_note(key="k", value=None, wait=1)
    assert store.generation(latest=True) == store.generation() > generation
    assert (store.note(key="offset"), store.note("k")) == (b"3", None)
    assert store.notes() == {"offset": b"3"}


def ask(store: fmstore.Store, directory: Path) -> None:
    assert store.count(pattern="connection", case="insensitive", collections="logs") == 2
    assert store.count_many(patterns=["conn", b"Conn"], case="smart") == [1, 1]
    assert store.count(r"re\w+t", regex=True) == 2
    assert store.count("TGYAATC", degenerate=True, both_strands=True) == 1
    assert store.count("GATCACA", mismatches=1, exact=(4, None)) == store.count("startd", edits=1)
    assert store.next(pattern="onnection ", before=False, case="sensitive") == {"l": 1, "r": 1}

    [hit] = store.locate(pattern="TGTAATC", both_strands=True, limit=5)
    fields = "collection label id start end pattern strand mismatches"
    check_tuple(hit, fmstore.Hit, fields, "genome.fa.gz", "genome.fa.gz", "chr1", 2, 9, 0, "-", 0)
    regions: Any = ["chr1:8-11", hit, ("chr1", 0, 3), ("chr1", 0, 3, "-")]
    assert store.regions(label=hit.label, regions=regions) == [b"CAgg", b"TGTAATC", b"CCG", b"CGG"]

    [match] = store.search(pattern="link", snippet=2, field="body", payloads=True)
    fields = "collection label id text spans offset is_context"
    label = match.label
    check_tuple(match, fmstore.Match, fields, "chats", label, "b", b"t link w", ((2, 6),), 8, False)
    assert (label, match.field, match.kept) == (
        "chats/chats.jsonl",
        "body",
        {"url": "b.org", "rank": 2},
    )
    assert match.payload == b'{"url":"b.org","rank":2}'

    def ids(pattern: str, **options: Any) -> list[int | str]:
        return [found.id for found in store.search(pattern, collections=["logs"], **options)]

    assert ids("onn", all_of="reset") == ids("onn", none_of=["lost"]) == [2]
    assert ids("reset", word=True, before=1, after=1) == [1, 2, 3]
    assert ids("started", whole_record=True) == ids("onn", invert=True) == [1]
    assert ids("onn", max_per_label=1, ids_only=True, under=directory / "logs") == [2]
    assert ids("onn", glob="*.log", iglob="*.LOG", type="log", type_not="py") == [2, 3]

    probes = ["~~the reset link~~"]
    [overlap] = store.overlap(probes=probes, min_length=10, where=1, case="sensitive")
    fields = "probe start end occurrences places"
    check_tuple(overlap, fmstore.Overlap, fields, 0, 2, 16, 1, overlap.places)
    assert [place.kept for place in overlap.places] == [match.kept]
    [score] = store.score(probes=probes, min_length=10, where=1, collections="chats")
    fields = "probe bytes covered_bytes longest places"
    check_tuple(score, fmstore.Score, fields, 0, 18, 14, 14, overlap.places)


def make_frames(store: fmstore.Store) -> None:
    """Frames may gain columns after these."""

    def results() -> fmstore.Results[fmstore.Match]:
        return store.search("link", payloads=True)

    assert isinstance(results(), fmstore.Results)
    assert next(iter(results())).id == "b"
    row = {
        "collection": "chats",
        "label": "chats/chats.jsonl",
        "id": "b",
        "text": "the reset link was sent",
        "spans": ((10, 14),),
        "offset": 0,
        "is_context": False,
        "field": "body",
        "kept.url": "b.org",
        "kept.rank": 2,
    }
    listed = row | {"spans": [[10, 14]]}
    for found, expected in [
        ({name: value for name, [value] in results().to_dict().items()}, row),
        (results().to_pandas().to_dict("records")[0], row),
        (results().to_polars().to_dicts()[0], listed),
        (results().to_arrow().to_pylist()[0], listed),
    ]:
        assert list(found.items())[: len(row)] == list(expected.items()), found
    assert list(store.locate("link").to_dict())[:8] == list(fmstore.Hit._fields)


def keep_current(store: fmstore.Store, directory: Path) -> None:
    log = directory / "logs/app.log"
    assert [path.resolve() for path in store.sources(name="logs")] == [log.parent]
    path = store.path(found=next(store.search("started")))
    assert isinstance(path, Path) and path.resolve() == log
    assert store.labels(name="logs") == ["logs/app.log"]
    assert store.export(name="logs", label="logs/app.log") == log.read_bytes()
    assert store.export_to(name="logs", directory=directory / "out", force=True) == 1

    (directory / "logs/web.log").write_text("served\n")
    [change] = store.changes("logs")
    check_tuple(change, fmstore.Change, "collection label kind", "logs", "logs/web.log", "new")
    assert store.update("logs", threads=1).records == 1

    def stop(name: str, added: fmstore.Added) -> None:
        raise LookupError(name, added.records)

    (directory / "logs/db.log").write_text("one\ntwo\n")
    assert error_of(store.watch, "logs", on_update=stop, poll=True, wait=5).args == ("logs", 2)


def copy(store: fmstore.Store, directory: Path) -> None:
    with fmstore.in_memory(resident=1 << 20) as memory:
        assert memory.merge(others=directory / "corpus.fm", collections="logs", mode="new") == 6
        memory.compact(profile="compact", threads=1)
        memory.save(path=directory / "saved.fm")
    with fmstore.Store(directory / "saved.fm", create=False, resident=1 << 20) as saved:
        [listed] = saved.collections()
        fields = "name records input_bytes stored_bytes profile"
        check_tuple(listed, fmstore.Collection, fields, "logs", 6, 56, listed[3], "compact")
        assert saved.verify() == []
    check_tuple(fmstore.Damage(None, "why"), fmstore.Damage, "collection cause", None, "why")
    assert fmstore.open(directory).count("started") == 2

    unpickled = pickle.loads(pickle.dumps(store))
    store.add_records("late", ["afterwards"])
    assert unpickled.count("afterwards") == 0
    unpickled.refresh()
    assert unpickled.count("afterwards") == 1


def fail(store: fmstore.Store, directory: Path) -> None:
    bad = directory / "bad.jsonl"
    bad.write_text('{"a": "fine"}\n{"a": oops}\n')
    error = error_of(store.add, bad, field="a")
    assert isinstance(error, fmstore.BadInputError) and (error.path, error.line) == (bad, 2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        store.add(bad, field="a", skip_bad=True)
    assert caught and all(issubclass(warning.category, UserWarning) for warning in caught)

    assert isinstance(error_of(store.get, "absent", 1), fmstore.NotFoundError)
    assert isinstance(error_of(store.add_records, "logs", []), fmstore.AlreadyExistsError)
    assert isinstance(error_of(store.count, "(", regex=True), fmstore.InvalidArgumentError)
    assert isinstance(error_of(fmstore.open, bad), fmstore.NotAStoreError)
    assert isinstance(error_of(store.add, directory / "absent"), FileNotFoundError)
    assert isinstance(error_of(store.count, "a", unknown=1), TypeError)
    assert issubclass(fmstore.NotFoundError, LookupError)
    of_values = [fmstore.BadInputError, fmstore.InvalidArgumentError, fmstore.TooLargeError]
    assert all(issubclass(kind, ValueError) for kind in of_values)
    of_stores = [fmstore.BusyError, fmstore.DamagedError, fmstore.NewerFormatError]
    others = [fmstore.NotFoundError, fmstore.AlreadyExistsError, fmstore.NotAStoreError]
    assert all(issubclass(kind, fmstore.Error) for kind in [*of_values, *of_stores, *others])


def main() -> None:
    assert isinstance(fmstore.__version__, str)
    with tempfile.TemporaryDirectory() as scratch:
        directory = Path(scratch).resolve()
        store = fmstore.open(path=directory / "corpus.fm", create=True, resident=0)
        fill(store, directory)
        read_and_write(store, directory)
        ask(store, directory)
        make_frames(store)
        keep_current(store, directory)
        copy(store, directory)
        fail(store, directory)
        store.close()


if __name__ == "__main__":
    main()
