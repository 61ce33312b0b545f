"""Results as frames: the values exactly, in the same columns whatever the hits."""

import json
import math
import os
import random

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fmstore

LIBRARIES = ["dict", "pandas", "polars", "arrow"]


def columns(results, library):
    frame = getattr(results, f"to_{library}")()
    if library == "pandas":
        return {
            name: [None if it is pd.NA else it for it in frame[name].tolist()] for name in frame
        }
    if library == "polars":
        return frame.to_dict(as_series=False)
    return frame.to_pydict() if library == "arrow" else frame


def schema(results, library):
    frame = getattr(results, f"to_{library}")()
    if library == "pandas":
        return list(frame.dtypes.items())
    return list(frame) if library == "dict" else frame.schema


def add_rows(store, path, values):
    rows = [{"text": f"row {number}", "v": value} for number, value in enumerate(values)]
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    store.add(path, field="text", keep="v")


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize(
    "values",
    [
        [1.5, math.nan, math.inf, -math.inf],
        [1, "two", 3.5, None, True],
        [2**60 + 1, None],
        [2**60 + 1, 0.5],
        [2**64 - 1, None],
        [True, 1],
        [True, None],
        ["NaN", "word"],
        ["NaN"],
        [[0.5, math.nan], None, []],
        [[1, "two"], [None], None],
        [{"a": math.inf, "b": [2**60 + 1, None]}, {"a": 0.5, "b": []}, None],
        [{"a": 1}, {"a": "one"}],
        [[1], {"a": 1}, "a"],
        [{}, None],
    ],
    ids=repr,
)
def test_kept_values_come_back_exactly(store, tmp_path, library, values):
    add_rows(store, tmp_path / "rows.jsonl", values)
    found = columns(store.search("row", payloads=True), library)["kept.v"]
    # As text, so that NaN equals itself and 1 equals neither 1.0 nor True.
    assert repr(found) == repr(values)


@pytest.mark.parametrize("library", LIBRARIES)
def test_integers_of_over_64_bits(store, tmp_path, library):
    add_rows(store, tmp_path / "rows.jsonl", [2**100 + 1, -1, None])
    assert columns(store.search("row", payloads=True), library)["kept.v"] == [2**100 + 1, -1, None]


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("method", ["search", "locate"])
def test_the_columns_do_not_depend_on_the_hits(store, tmp_path, library, method):
    table = {
        "key": [10, 20],
        "text": ["first row", "second row"],
        "score": [0.5, math.nan],
        "tags": [["a"], []],
        "url": ["a.org", None],
    }
    pq.write_table(pa.table(table), tmp_path / "t.parquet")
    (tmp_path / "u.csv").write_text("key,text,other\nx,third row,y\n")
    store.add(tmp_path / "t.parquet", field="text", id_field="key", keep=["score", "tags", "url"])
    store.add(tmp_path / "u.csv", field="text", id_field="key", keep="other")

    def ask(pattern, **options):
        return getattr(store, method)(pattern, payloads=True, **options)

    expected = schema(ask("row", collections="t.parquet"), library)
    for pattern in ["first", "second", "absent"]:
        assert schema(ask(pattern, collections="t.parquet"), library) == expected
    names = list(columns(ask("row"), library))
    assert {"field", "kept.score", "kept.tags", "kept.url", "kept.other"} < set(names)
    for pattern in ["first", "third", "absent"]:
        assert list(columns(ask(pattern), library)) == names
    assert math.isnan(columns(ask("second"), library)["kept.score"][0])

    late = ask("absent")
    store.close()
    assert columns(late, library) == {name: [] for name in names}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("library", LIBRARIES)
def test_a_name_that_is_not_utf8(store, tmp_path, library):
    path = tmp_path / os.fsdecode(b"\x80.log")
    path.write_text("row\n")
    store.add(path)
    expected = path.name if library in ["dict", "pandas"] else "\\udc80.log"
    assert columns(store.search("row"), library)["label"] == [expected]


@pytest.mark.parametrize("library", LIBRARIES)
def test_character_spans_slice_the_text(store, library):
    store.add_records("t", ["naïve café needle", "needle", "語needle😀needle"])
    found = columns(store.search("needle"), library)
    assert [list(map(tuple, spans)) for spans in found["character_spans"]] == [
        [(11, 17)],
        [(0, 6)],
        [(1, 7), (8, 14)],
    ]
    assert tuple(found["spans"][0][0]) == (13, 19)


@pytest.mark.filterwarnings("ignore")
def test_character_spans_among_bytes_that_are_not_utf8(store):
    rng = random.Random(0)
    pieces = [b"x", "é".encode(), "😀".encode(), b"\xe2\x82", b"\xff", b"\xed\xa0", b"\x80", b"ab"]
    store.add_records("t", [b"".join(rng.choices(pieces, k=12)) for _ in range(300)])
    for pattern, shown in [("ab", "ab"), ("é", "é"), (b"\x9f\x98", "😀")]:
        found = store.search(pattern).to_dict()
        rows = zip(found["text"], found["character_spans"], strict=True)
        assert {text[start:end] for text, spans in rows for start, end in spans} == {shown}


def test_integer_ids_join_their_table(store, tmp_path):
    keys = pd.array([2**60 + 1, 2**60, -5, None, 4], dtype="Int64")
    table = pd.DataFrame({"id": keys, "text": ["hit", "miss", "hit", "hit", "miss"]})
    table.to_parquet(tmp_path / "t.parquet")
    store.add(tmp_path / "t.parquet", field="text", id_field="id")
    hits = store.search("hit").to_pandas()
    assert hits.id.tolist() == [str(2**60 + 1), "-5", "4"]
    assert table.id[table.id.isin(hits.id_number.dropna())].tolist() == [2**60 + 1, -5]
    assert store.locate("miss").to_arrow()["id_number"].type == pa.int64()


def test_only_an_id_that_is_written_as_an_integer_has_a_number(store):
    ids = ["7", "007", "+7", "7.0", " 7", "-0", "٧", "x", 8]  # noqa: RUF001
    store.add_records("t", ["row"] * len(ids), ids=ids)
    assert store.search("row").to_dict()["id_number"] == [7, *[None] * 7, 8]


def test_results_that_have_ended_let_go_of_the_file(tmp_path):
    def is_open():
        links = [f"/proc/self/fd/{name}" for name in os.listdir("/proc/self/fd")]
        return str(path) in map(os.path.realpath, links)

    path = tmp_path.resolve() / "s.fm"
    with fmstore.open(path, create=True) as store:
        store.add_records("t", ["row"])
        found = store.search("absent")
    assert is_open()
    assert list(found) == []
    assert not is_open()
