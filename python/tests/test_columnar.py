"""Parquet and Arrow files from other writers, read by the command line and by pyarrow."""

import datetime
import json
import os
import uuid
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

DATA = os.environ.get("FMSTORE_TEST_DATA")


@pytest.fixture
def add(cli, tmp_path):
    """Adds a path as the collection `t`, and gives what was said of it."""

    def add(path, *flags):
        ran = cli("add", tmp_path / "s.fm", path, "--name", "t", "--replace", "-q", *flags)
        assert ran.returncode == 0, ran.stderr
        return ran.stderr.decode()

    return add


@pytest.fixture
def rows(cli, add, tmp_path):
    """The rows of a path, as they are kept."""

    def rows(path, *flags):
        add(path, *(flags or ["--field", "*", "--keep", "*"]))
        lines = cli("query", tmp_path / "s.fm", "", "--json").stdout.splitlines()
        hits = [it["data"] for it in map(json.loads, lines) if it["type"] == "match"]
        return list({(hit["path"]["text"], hit["id"]): hit["kept"] for hit in hits}.values())

    return rows


def as_kept(value):
    """What pyarrow gives, with the types that JSON has."""
    if isinstance(value, dict):
        return {str(key): as_kept(it) for key, it in value.items()}
    if isinstance(value, list):
        return [as_kept(it) for it in value]
    return value.decode() if isinstance(value, bytes) else value


@pytest.mark.skipif(DATA is None, reason="needs FMSTORE_TEST_DATA")
def test_public_files_read_as_in_pyarrow(rows):
    paths = set(Path(DATA, "parquet").glob("*.parquet"))
    paths.remove(spark := Path(DATA, "parquet/int96_from_spark.parquet"))
    assert len(paths) >= 7
    for path in paths:
        assert rows(path) == as_kept(pq.read_table(path).to_pylist(maps_as_pydicts="strict")), path
    # pyarrow wraps the late ones, so these are the moments that the file's notes give.
    assert [row["a"] for row in rows(spark)] == [
        "2024-01-01T20:34:56.123456",
        "2024-01-01T01:00:00",
        "9999-12-31T03:00:00",
        "2024-12-30T23:00:00",
        None,
        "+290000-12-30T23:00:00",
    ]


def test_int96_has_its_range_and_its_nanoseconds(rows, tmp_path):
    far = [datetime.datetime(1, 1, 1), datetime.datetime(9999, 12, 31, 1)]
    table = pa.table({"far": [far], "fine": pa.array([-1], pa.timestamp("ns"))})
    pq.write_table(table, tmp_path / "t", use_deprecated_int96_timestamps=True)
    assert rows(tmp_path / "t") == [
        {"far": [it.isoformat() for it in far], "fine": "1969-12-31T23:59:59.999999999"}
    ]


def test_infinite_and_far_dates(rows, tmp_path):
    table = pa.table(
        {
            "day": pa.array([2**31 - 1, 1 - 2**31, 146_097 * 1000], pa.date32()),
            "moment": pa.array([2**63 - 1, 1 - 2**63, 1000], pa.timestamp("us", "UTC")),
            "fine": pa.array([2**63 - 1, None, None], pa.timestamp("ns")),
            "time": pa.array([86_400 * 10**6, None, None], pa.time64("us")),
        }
    )
    pq.write_table(table, tmp_path / "t")
    assert [list(row.values()) for row in rows(tmp_path / "t")] == [
        ["infinity", "infinity", "2262-04-11T23:47:16.854775807", "24:00:00"],
        ["-infinity", "-infinity", None, None],
        ["+401970-01-01", "1970-01-01T00:00:00.001Z", None, None],
    ]
    written = (tmp_path / "t").read_bytes()
    (tmp_path / "t").write_bytes(written.replace(b"parquet-cpp", b"DuckDB v1.0"))
    assert rows(tmp_path / "t")[0]["fine"] == "infinity"


def write_ipc(table, path, new=pa.ipc.new_file, **options):
    with new(path, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=1)


@pytest.mark.parametrize("write", [pq.write_table, write_ipc])
def test_uuids_are_written_out(rows, tmp_path, write):
    name = uuid.UUID("023e4567-e89b-12d3-a456-426614174000")
    ids, raw = pa.array([name.bytes], pa.uuid()), pa.array([b"sixteen letters."], pa.binary(16))
    inner = pa.StructArray.from_arrays([raw, pa.ListArray.from_arrays([0, 1], ids)], ["a", "b"])
    write(pa.table({"other": [1], "raw": raw, "id": ids, "in": inner}), tmp_path / "t")
    assert rows(tmp_path / "t", "--field", "raw", "--keep", "id", "--keep", "in") == [
        {"id": str(name), "in": {"a": "sixteen letters.", "b": [str(name)]}}
    ]


@pytest.mark.parametrize("new", [pa.ipc.new_file, pa.ipc.new_stream])
@pytest.mark.parametrize("version", [pa.ipc.MetadataVersion.V4, pa.ipc.MetadataVersion.V5])
def test_the_framing_before_arrow_0_15(rows, tmp_path, new, version):
    table = pa.table({"a": ["x", "y"], "b": pa.array(["p", "q"]).dictionary_encode()})
    write_ipc(table, tmp_path / "t", new, use_legacy_format=True, metadata_version=version)
    assert rows(tmp_path / "t") == table.to_pylist()


@pytest.mark.parametrize("write", [pl.DataFrame.write_ipc, pl.DataFrame.write_ipc_stream])
def test_integers_of_128_bits(rows, tmp_path, write):
    row = {"signed": -(2**127), "unsigned": [2**128 - 1], "text": "x"}
    schema = {"signed": pl.Int128, "unsigned": pl.List(pl.UInt128), "text": pl.String}
    write(pl.DataFrame([row], schema), tmp_path / "t")
    assert rows(tmp_path / "t", "--field", "text", "--keep", "text") == [{"text": "x"}]
    assert rows(tmp_path / "t") == [row]


def test_a_stream_that_is_cut_off_gives_its_whole_batches(cli, rows, tmp_path):
    write_ipc(pa.table({"a": ["x", "y", "z"]}), tmp_path / "t", pa.ipc.new_stream)
    (tmp_path / "t").write_bytes((tmp_path / "t").read_bytes()[:-12])
    assert b"cut off" in cli("add", tmp_path / "s.fm", tmp_path / "t", "--field", "a").stderr
    kept = rows(tmp_path / "t", "--field", "a", "--keep", "a", "--skip-bad")
    assert kept == [{"a": "x"}, {"a": "y"}]


@pytest.mark.parametrize("kind", ["parquet", "ipc", "csv"])
def test_partition_keys_are_columns_as_in_pyarrow(rows, tmp_path, kind):
    table = pa.table(
        {"t": ["a", "a", "b"], "month": ["01", "12", None], "city": ["São/P", "x=y", "a b%"]}
    )
    keys = {"partitioning": ["month", "city"], "partitioning_flavor": "hive"}
    ds.write_dataset(table, tmp_path / "h", format=kind, **keys)
    expected = ds.dataset(tmp_path / "h", format=kind, partitioning="hive").to_table().to_pylist()
    assert rows(tmp_path / "h") == expected
    months = rows(tmp_path / "h", "--field", "city", "--keep", "month")
    assert months == [{"month": 1}, {"month": 12}, {"month": None}]


def test_an_encoding_is_advised_and_used_only_for_binary_text(add, rows, tmp_path):
    table = pa.table({"text": ["é"], "old": [b"caf\xe9"], "img": [b"\x89PNG\0"]})
    pq.write_table(table, tmp_path / "t")
    assert add(tmp_path / "t", "--field", "text", "--keep", "*") == ""
    assert add(tmp_path / "t", "--field", "img") == ""
    assert "--encoding" in add(tmp_path / "t", "--field", "old")
    assert rows(tmp_path / "t", "--field", "*", "--keep", "*", "--encoding", "latin1") == [
        {"text": "é", "old": "café", "img": {"bytes": "iVBORwA="}}
    ]


def test_an_export_says_what_it_is_and_can_be_added_again(cli, add, rows, tmp_path):
    pq.write_table(pa.table({"a": ["x"]}), tmp_path / "t.parquet")
    add(tmp_path / "t.parquet", "--field", "a")
    ran = cli("export", tmp_path / "s.fm", "t", "-o", tmp_path / "out")
    assert b"JSON Lines of ids and values, not as parquet" in ran.stderr
    [exported] = (tmp_path / "out").iterdir()
    assert rows(exported.rename(exported.with_name("t.parquet"))) == [{"id": 1, "value": "x"}]
