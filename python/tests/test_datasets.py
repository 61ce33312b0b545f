"""Files that pyarrow and polars write, and data frames in and out."""

import datetime
import decimal
import gzip
import json
import pickle
import random

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fmstore

FIELDS = ["title", "messages.*.content", "meta.lang"]


def random_rows(count):
    rng = random.Random(0)

    def text():
        words = rng.choices(["a", "bc", "é語", '"', "\\", "\n", "\0", " "], k=rng.randrange(9))
        return rng.choice(["".join(words)] * 5 + [None])

    def messages():
        return [{"role": "user", "content": text()} for _ in range(rng.randrange(4))]

    return [
        {
            "n": number,
            "title": text(),
            "messages": rng.choice([messages(), messages(), None]),
            "meta": rng.choice([{"lang": text(), "score": 0.5}, None]),
        }
        for number in range(count)
    ]


def write_ipc(new, **options):
    def write(table, path):
        with new(path, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
            writer.write_table(table, max_chunksize=300)

    return write


def write_parquet(**options):
    return lambda table, path: pq.write_table(table, path, row_group_size=300, **options)


def write_gzipped(table, path):
    pq.write_table(table, path)
    path.write_bytes(gzip.compress(path.read_bytes()))


CODECS = ["none", "snappy", "gzip", "brotli", "lz4", "zstd"]
WRITERS = {
    **{f"parquet {codec}": write_parquet(compression=codec) for codec in CODECS},
    "parquet v2": write_parquet(data_page_version="2.0", use_dictionary=False),
    "parquet in gzip": write_gzipped,
    "file": write_ipc(pa.ipc.new_file),
    "file zstd": write_ipc(pa.ipc.new_file, compression="zstd"),
    "stream": write_ipc(pa.ipc.new_stream),
    "stream lz4": write_ipc(pa.ipc.new_stream, compression="lz4"),
    "polars parquet": lambda table, path: pl.from_arrow(table).write_parquet(path),
    "polars file": lambda table, path: pl.from_arrow(table).write_ipc(path),
    "polars stream": lambda table, path: pl.from_arrow(table).write_ipc_stream(path),
}


@pytest.fixture
def new_store(tmp_path):
    with fmstore.open(tmp_path / "new.fm", create=True) as store:
        yield store


def everything(store, name):
    found = store.search("", collections=name, payloads=True)
    return [(match.id, match.field, match.text, match.kept) for match in found]


@pytest.mark.parametrize("writer", WRITERS)
def test_columns_give_what_json_lines_give(new_store, tmp_path, writer):
    rows = random_rows(1000)
    (tmp_path / "lines").write_text("".join(json.dumps(row) + "\n" for row in rows))
    WRITERS[writer](pa.Table.from_pylist(rows), tmp_path / "table")
    for keep in ["*", ["n", "messages.0.role"]]:
        new_store.add(
            [tmp_path / "lines", tmp_path / "table"], field=FIELDS, keep=keep, mode="replace"
        )
        assert everything(new_store, "table") == everything(new_store, "lines")
    assert len(everything(new_store, "table")) > len(rows)


@pytest.mark.parametrize("writer", ["parquet zstd", "file", "stream"])
def test_each_type_of_column(new_store, tmp_path, writer):
    texts, moment = ["a long enough string", None], datetime.datetime(2024, 2, 29, 1, 2, 3)
    kinds = [pa.large_string(), pa.string_view(), pa.binary(), pa.binary_view()]
    cases = [(pa.array(texts, kind), texts[0]) for kind in kinds] + [
        (pa.array(texts).dictionary_encode(), texts[0]),
        (pa.array([-7, None], pa.int8()), -7),
        (pa.array([0.1, None], pa.float32()), 0.1),
        (pa.array([True, None]), True),
        (pa.array([decimal.Decimal("1.25"), None]), 1.25),
        (pa.array([moment.date(), None]), "2024-02-29"),
        (pa.array([moment, None], pa.timestamp("ms", "Europe/Paris")), "2024-02-29T01:02:03Z"),
        (pa.array([["x", None], None], pa.large_list(pa.string())), ["x", None]),
        (pa.array([[(1, "v")], None], pa.map_(pa.int32(), pa.string())), {"1": "v"}),
        (pa.array([b"\xff", None]), {"bytes": "/w=="}),
        (pa.nulls(2), None),
    ]
    WRITERS[writer](pa.table({f"c{at}": it for at, (it, _) in enumerate(cases)}), tmp_path / "t")
    new_store.add(tmp_path / "t", field="c1", keep="*")
    [first], [second] = new_store.records("t", 1), new_store.records("t", 2)
    assert (first.text, list(first.kept.values())) == (texts[0].encode(), [it for _, it in cases])
    assert (second.text, set(second.kept.values())) == (b"", {None})


def test_a_folder_of_parts_with_only_the_named_columns_read(new_store, tmp_path):
    (tmp_path / "data").mkdir()
    for name in ["0.parquet", "1.parquet"]:
        path = tmp_path / "data" / name
        pq.write_table(pa.table({"other": ["x" * 99], "text": [name]}), path)
        path.write_bytes(b"PAR1" + bytes(30) + path.read_bytes()[34:])
    new_store.add(tmp_path / "data", field="text")
    assert [match.label for match in new_store.search(".parquet")] == [
        "data/0.parquet",
        "data/1.parquet",
    ]
    for field, cause in [("other", "damaged"), ("typo", "the columns are 'other', 'text'")]:
        with pytest.raises(fmstore.BadInputError, match=cause):
            new_store.add(path, field=field)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("writer", ["parquet snappy", "parquet none", "file zstd", "stream"])
def test_a_cut_or_damaged_file_is_an_error_and_no_panic(new_store, tmp_path, writer, capfd):
    path, rng = tmp_path / "t.parquet", random.Random(0)
    WRITERS[writer](pa.Table.from_pylist(random_rows(40)), path)
    whole, errors = path.read_bytes(), 0
    for length in [len(whole) - 8, len(whole) - 1, *rng.sample(range(len(whole)), 20)]:
        path.write_bytes(whole[:length])
        with pytest.raises(fmstore.BadInputError, match=r"t\.parquet: "):
            new_store.add(path, field=FIELDS)
    for _ in range(400):
        damaged = bytearray(whole)
        at, length = rng.randrange(len(whole)), rng.choice([0, 0, 4, 40])
        damaged[at] ^= rng.choice([1, 0x40, 0x80, 0xFF])
        damaged[at : at + length] = rng.randbytes(length)
        path.write_bytes(damaged)
        try:
            new_store.add(path, field=FIELDS, mode="replace")
        except (fmstore.BadInputError, fmstore.TooLargeError):
            errors += 1
    assert errors > 20
    assert "panicked" not in capfd.readouterr().err


@pytest.mark.parametrize(
    "column", [pd.Series, pl.Series, pa.array, lambda it: pa.chunked_array([it])]
)
def test_columns_in_and_frames_out(new_store, column):
    texts = ["one", "two", "three"]
    new_store.add_records(
        "t", column(texts), ids=column([5, 6, 7]), payloads=column(['{"k":1}'] * 3)
    )
    assert new_store.count_many(column(texts)) == [1, 1, 1]
    for values, cause in [(["a", None], "row 1 is null"), ([1.5, 2.5], "row 0: expected a string")]:
        for call in [
            lambda it: new_store.add_records("u", it),
            new_store.count_many,
            new_store.score,
        ]:
            with pytest.raises(TypeError, match=cause):
                call(column(values))

    found = new_store.search("t", payloads=True)
    assert "text=b'two'" in repr(found) and "kept={'k': 1}" in repr(found)
    assert found.to_pandas()[["id", "text", "kept.k"]].values.tolist() == [
        [6, "two", 1],
        [7, "three", 1],
    ]
    assert new_store.search("t").to_polars()["text"].to_list() == ["two", "three"]
    assert new_store.locate("t").to_arrow()["start"].to_pylist() == [0, 0]
    for frame in [pd.DataFrame, pl.DataFrame]:
        assert list(frame(new_store.locate("t"))["id"]) == [6, 7]
        assert list(frame(new_store.score(["threw"], min_length=2))["covered_bytes"]) == [4]
    [match] = new_store.search("wo", payloads=True, snippet=0)
    assert (len(match), match.text, pickle.loads(pickle.dumps(match)).kept) == (7, b"wo", {"k": 1})


def test_the_other_commands(new_store, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "a.txt").write_text("the cat\nthe hat\n")
    with fmstore.open("~/other.fm", create=True) as other:
        other.add("~/a.txt")
    assert new_store.merge("~/other.fm") == 2
    with pytest.raises(fmstore.InvalidArgumentError, match="itself"):
        new_store.merge(tmp_path / "new.fm", mode="append")
    assert new_store.merge(tmp_path, mode="replace") == 2
    new_store.compact("compact")
    assert (new_store.verify(), new_store.collections()[0].profile) == ([], "compact")
    assert new_store.export("a.txt") == b"the cat\nthe hat\n"
    assert new_store.export_to("a.txt", "~/out") == len(list((tmp_path / "out").iterdir())) == 1
    assert (new_store.next("the "), new_store.next("he", before=True)) == (
        {"c": 1, "h": 1},
        {"t": 2},
    )
    [found] = new_store.overlap("in THE Hay", min_length=4, case="insensitive", where=3)
    assert (found[:4], [hit.id for hit in found.places]) == ((0, 3, 9, 1), [2])
