"""Notes, generations, stores in memory, and errors as values."""

import multiprocessing
import pickle

import pytest

import fmstore


def test_notes_commit_with_the_records_or_not_at_all():
    store = fmstore.in_memory()
    store.add_records("log", ["one"], notes={"cursor": "1", "other": b"\xff"})
    generation = store.generation()

    def failing():
        yield "two"
        raise KeyError

    with pytest.raises(KeyError):
        store.add_records("log", failing(), mode="append", notes={"cursor": "2"})
    assert store.generation(latest=True) == generation
    assert store.notes() == {"cursor": b"1", "other": b"\xff"}
    store.set_note("other", None)
    assert (store.note("cursor"), store.note("other")) == (b"1", None)
    assert store.generation() > generation


def test_a_store_in_memory_is_saved_and_read_back(tmp_path):
    (tmp_path / "log").write_text("one\ntwo\n")
    store = fmstore.in_memory()
    store.add(tmp_path / "log", notes={"cursor": "8"})
    store.compact()
    store.save(tmp_path / "saved.fm")
    with pytest.raises(TypeError, match="save it"):
        pickle.dumps(store)

    again = fmstore.in_memory()
    assert again.merge(tmp_path / "saved.fm") == 2
    assert (again.count("o"), again.notes(), again.verify()) == (2, {"cursor": b"8"}, [])


def test_the_latest_generation_shows_what_others_have_written(tmp_path):
    one, other = (fmstore.open(tmp_path / "store.fm", create=True) for _ in range(2))
    other.set_note("key", "value")
    assert one.generation() < one.generation(latest=True) == other.generation()


def test_an_error_has_its_file_and_line_and_speaks_of_keywords(tmp_path):
    store, rows = fmstore.in_memory(), tmp_path / "rows.csv"
    rows.write_text("a,b\n1,2\n3,4\n5,6,7\n")
    with pytest.raises(fmstore.BadInputError, match="`skip_bad` passes") as caught:
        store.add(rows, field="a")
    assert (caught.value.path, caught.value.line) == (rows, 4)
    store.add(rows)
    with pytest.raises(fmstore.AlreadyExistsError, match='`mode="append"`'):
        store.add(rows)


def test_options_are_read_once_and_none_is_ignored():
    store = fmstore.in_memory()
    store.add_records("log", ["ABC", "abc"])
    assert list(store.search("absent", collections=iter(["log"]))) == []
    assert store.count_many(["absent"], collections=iter(["log"])) == [0]
    [found] = store.overlap("Xabc", min_length=3, where=5, case="smart", collections=iter(["log"]))
    assert [hit.id for hit in found.places] == [2]
    with pytest.raises(TypeError, match="profile"):
        store.update(profile="compact")
    with pytest.raises(fmstore.InvalidArgumentError, match="past its end"):
        store.count("abc", mismatches=1, exact=(2, 1))
    with pytest.raises(TypeError):
        fmstore.Store(None, create=True)


def test_a_forked_child_has_a_store_in_memory_of_its_own():
    store = fmstore.in_memory()
    store.add_records("log", ["word"])

    def add_and_count():
        store.add_records("log", ["word"], mode="append")
        assert store.count("word") == 2

    child = multiprocessing.get_context("fork").Process(target=add_and_count)
    child.start()
    child.join()
    store.refresh()
    assert (child.exitcode, store.count("word")) == (0, 1)
