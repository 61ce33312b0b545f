import errno
import sqlite3

import pytest

import fmstore


def texts(store):
    return [(match.label, match.id, match.text) for match in store.search("")]


def test_files_and_directories(store, tmp_path):
    (tmp_path / "tree").mkdir()
    for name in ["one.log", "tree/a.txt", "tree/b.md", "tree/.hidden"]:
        (tmp_path / name).write_text("text\n")
    added = store.add([tmp_path / "one.log", str(tmp_path / "tree")])
    assert added == fmstore.Added(records=3, files=3, input_bytes=15, skipped=1)
    store.add(tmp_path / "tree", name="md", glob="*.md", profile="compact", sample_rate=4)
    assert [label for label, _, _ in texts(store)] == [
        "md/tree/b.md",
        "one.log",
        "tree/a.txt",
        "tree/b.md",
    ]
    assert store.collections()[0].profile == "compact"
    (tmp_path / "tree/a.txt").write_text("other text\n")
    assert store.add(tmp_path / "tree", mode="update").files == 1


@pytest.mark.parametrize(
    ("content", "options", "records"),
    [
        (b'{"t": "a\\nb", "k": "x"}\n', {"field": "t", "id_field": "k"}, [("x", b"a\nb")]),
        (b"a\nb\0c\0", {"delimiter": "\0"}, [(1, b"a\nb"), (2, b"c")]),
        (b"caf\xe9\n", {"encoding": "latin1"}, [(1, "café".encode())]),
        (b"a\nb\n", {"format": "files", "threads": 1, "memory": 64 << 20}, [(1, b"a\nb\n")]),
    ],
)
def test_reading_options(store, tmp_path, content, options, records):
    (tmp_path / "input").write_bytes(content)
    store.add(tmp_path / "input", **options)
    assert [(id, text) for _, id, text in texts(store)] == records


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        (b"k,j:t\n1,2:a\n", {"separator": ":"}, [b"a"]),
        (b'k,t\n1,"a\n2,b"\n', {"quote": "none"}, [b'"a', b'b"']),
        (b"k,t\n1,'a,b'\n", {"quote": "'"}, [b"a,b"]),
        (b'k,t\n1,"a \\"b\\" c"\n', {"escape": "\\"}, [b'a "b" c']),
    ],
)
def test_a_tables_dialect(store, tmp_path, content, options, values):
    (tmp_path / "table.csv").write_bytes(content)
    store.add(tmp_path / "table.csv", field="t", **options)
    assert [text for _, _, text in texts(store)] == values
    with pytest.raises(fmstore.InvalidArgumentError, match="one byte"):
        store.add(tmp_path / "table.csv", field="t", **dict.fromkeys(options, "two"))


def test_bad_rows_can_be_skipped_with_a_warning(store, tmp_path):
    (tmp_path / "events.jsonl").write_text('{"t": "a"}\n{"t": \n')
    with pytest.warns(UserWarning, match=r"events\.jsonl"):
        assert store.add(tmp_path / "events.jsonl", field="t", skip_bad=True).records == 1


def test_what_may_make_searches_miss_is_a_warning(store, tmp_path):
    (tmp_path / "latin1.txt").write_bytes(b"caf\xe9 au lait\n")
    with pytest.warns(UserWarning, match="encoding") as caught:
        store.add(tmp_path / "latin1.txt")
    assert caught[0].filename == __file__


def test_binary_guesses_no_encoding(store, tmp_path):
    numbers = b"".join(number.to_bytes(2, "little") for number in range(10, 120))
    (tmp_path / "numbers").write_bytes(numbers)
    store.add(tmp_path / "numbers", format="files", binary=True)
    assert store.get("numbers", 1) == numbers


def test_bad_files(store, tmp_path):
    (tmp_path / "tree").mkdir()
    (tmp_path / "tree/good.jsonl").write_text('{"t": "a"}\n')
    (tmp_path / "tree/bad.jsonl").write_text('{"t": \n')
    with pytest.raises(fmstore.BadInputError, match=r"bad\.jsonl"):
        store.add((tmp_path / "tree").iterdir(), field="t")
    with pytest.raises(FileNotFoundError, match="absent") as raised:
        store.add(tmp_path / "absent")
    assert raised.value.errno == errno.ENOENT
    assert store.collections() == []
    with pytest.warns(UserWarning, match=r"bad\.jsonl"):
        assert store.add(tmp_path / "tree", field="t").skipped == 1


def test_modes_and_ids(store):
    store.add_records("notes", ["a"])
    with pytest.raises(fmstore.AlreadyExistsError, match="notes"):
        store.add_records("notes", ["b"])
    store.add_records("notes", ["b", ("key", "c"), (70, b"d")], mode="append")
    assert [id for _, id, _ in texts(store)] == [1, 2, "key", 70]
    assert store.add_records("notes", [], mode="replace").records == 0
    assert texts(store) == []


def test_records_are_taken_on_the_callers_thread(store):
    rows = sqlite3.connect(":memory:").execute("select 7, 'seven'")
    store.add_records("rows", rows)
    store.add_records("copy", (match.text for match in store.search("seven")))
    assert texts(store) == [("copy", 1, b"seven"), ("rows", 7, b"seven")]


def test_a_mapping_is_refused_but_its_items_are_records(store):
    with pytest.raises(TypeError, match="items"):
        store.add_records("notes", {"a": "text"})
    store.add_records("notes", {"a": "text"}.items())
    assert texts(store) == [("notes", "a", b"text")]


def test_a_failing_iterable_adds_nothing(store):
    def records():
        yield from map(str, range(50_000))
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        store.add_records("numbers", records())
    for bad in [["a", None], "abc", [("id", 1)]]:
        with pytest.raises(TypeError):
            store.add_records("numbers", bad)
    with pytest.raises(TypeError, match="field"):
        store.add_records("numbers", [], field="text")
    store.refresh()
    assert store.collections() == []


def test_remove(store, tmp_path):
    for name in "ab":
        (tmp_path / name).write_text("x\ny\nz\n")
    store.add([tmp_path / "a", tmp_path / "b"], name="both")
    store.add_records("notes", ["x", "y"])
    assert store.remove("both", label="both/a") == 3
    assert store.remove("both", label="both/b", ids=range(1, 3)) == 2
    assert store.remove("notes", ids=[]) == 0
    assert store.remove("notes", ids=[1]) == 1
    assert texts(store) == [("both/b", 3, b"z"), ("notes", 2, b"y")]
    assert store.remove("notes") == 1
    with pytest.raises(fmstore.NotFoundError, match="notes"):
        store.remove("notes")


@pytest.mark.parametrize("resident", [0, 1 << 30])
def test_others_changes_show_after_a_refresh(store, tmp_path, monkeypatch, resident):
    monkeypatch.chdir(tmp_path)
    with fmstore.open("test.fm", resident=resident) as reader:
        monkeypatch.chdir("/")
        store.add_records("notes", ["a"])
        assert reader.count("a") == 0
        reader.refresh()
        assert reader.count("a") == 1
    with pytest.raises(ValueError, match="closed"):
        reader.count("a")


def test_a_second_writer_is_told_that_the_store_is_busy(store):
    def records():
        with pytest.raises(fmstore.BusyError):
            store.add_records("inner", ["b"], wait=0.05)
        yield "a"

    assert store.add_records("outer", records()).records == 1


def test_an_update_counts_the_files_that_it_keeps_and_drops(store, tmp_path):
    (tmp_path / "logs").mkdir()
    for name in "abc":
        (tmp_path / "logs" / name).write_text(name)
    store.add(tmp_path / "logs")
    (tmp_path / "logs" / "a").unlink()
    added = store.update()
    assert (added.unchanged, added.dropped, added.skipped_rows) == (2, 1, 0)
    assert added == (0, 0, 0, 0)
