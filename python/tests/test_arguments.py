"""Objects that can be iterated, but are not meant to be. The classes act as those they name."""

import array
import collections
from pathlib import Path

import pytest


class Seq:
    """Biopython's: letters by index, and no `__iter__`."""

    def __init__(self, letters):
        self.letters = letters

    def __len__(self):
        return len(self.letters)

    def __getitem__(self, index):
        return self.letters[index]

    def __str__(self):
        return self.letters


class SeqRecord(Seq):
    def __str__(self):
        return f"ID: x\nSeq('{self.letters}')"


class ArrowScalar:
    def __init__(self, value):
        self.value = value

    def as_py(self):
        return self.value


class Stream:
    """Not an iterator, yet it gives each item only once."""

    def __init__(self, items):
        self.items = iter(items)

    def __iter__(self):
        yield from self.items


class Series(Stream):
    dtype = object

    def __init__(self, items):
        super().__init__(items)
        self.shape = (len(items),)


class Matrix(Stream):
    shape = (1, 1)


class DataFrame(Stream):
    @property
    def columns(self):
        return ["text"]


STRINGS = [
    Seq,
    ArrowScalar,
    collections.UserString,
    lambda text: bytearray(text.encode()),
    lambda text: memoryview(text.encode()),
    lambda text: array.array("w" if "w" in array.typecodes else "u", text),
]
COLUMNS = [
    list,
    tuple,
    iter,
    collections.deque,
    collections.Counter,
    Series,
    lambda items: dict(enumerate(items)).values(),
    lambda items: Stream(map(ArrowScalar, items)),
]
REFUSED = [
    (lambda: SeqRecord("GATTACA"), "pass a str"),
    (lambda: Stream("GATTACA" * 20), "pass a str"),
    (lambda: Stream([b"G", b"A"]), "pass a str"),
    (lambda: DataFrame(["text"]), "pass one column"),
    (lambda: Matrix([["text"]]), "pass one column"),
    (lambda: {"text": ["GATTACA"]}, "pass one column"),
    (lambda: {"forward": "GATTACA"}, r"\.values\(\)"),
]
CALLS = {
    "count": lambda store, value: store.count(value),
    "count_many": lambda store, value: store.count_many(value),
    "item": lambda store, value: store.count_many([value]),
    "locate": lambda store, value: store.locate(value),
    "search": lambda store, value: store.search(value),
    "all_of": lambda store, value: store.search("A", all_of=value),
    "none_of": lambda store, value: store.search("A", none_of=value),
    "collections": lambda store, value: store.count("A", collections=value),
    "glob": lambda store, value: store.locate("A", glob=value),
    "paths": lambda store, value: store.add(value),
    "walk glob": lambda store, value: store.add("absent", glob=value),
    "records": lambda store, value: store.add_records("new", value),
    "record": lambda store, value: store.add_records("new", [(1, value)]),
    "ids": lambda store, value: store.remove("dna", ids=value),
}


@pytest.fixture
def dna(store):
    store.add_records("dna", ["AAAACCCC", "TGATTACA", ("last", "GGT")])
    return store


def ids(results):
    return [result.id for result in results]


@pytest.mark.parametrize("string", STRINGS)
def test_a_string_like_object_is_one_string(dna, string, tmp_path):
    assert dna.count(string("GATTACA")) == 1
    assert dna.count_many([string("GATTACA"), string("A")]) == [1, 7]
    assert ids(dna.locate(string("GATTACA"), collections=string("d*"))) == [2]
    assert ids(dna.search("A", all_of=string("AC"), none_of=string("CA"))) == [1]
    assert dna.get(string("dna"), string("last")) == b"GGT"
    dna.add_records(string("more"), [string("ACGT" * 40), (string("id"), string(""))])
    assert [dna.get("more", 1), dna.get("more", "id")] == [b"ACGT" * 40, b""]
    (tmp_path / "file").write_text("line\n")
    assert dna.add(string(str(tmp_path / "file"))).files == 1


@pytest.mark.parametrize("string", STRINGS)
@pytest.mark.parametrize("call", ["count_many", "records", "ids"])
def test_one_string_is_refused_where_many_are_needed(dna, string, call):
    with pytest.raises(TypeError, match="iterable of"):
        CALLS[call](dna, string("last"))


def test_a_string_like_glob_is_one_glob(dna):
    assert ids(dna.search("GGT", glob=Seq("d*a"))) == ["last"]
    assert ids(dna.search("GGT", glob=Seq("x*"))) == []


@pytest.mark.parametrize("column", COLUMNS)
def test_a_column_of_single_letters_is_many_patterns(dna, column):
    assert dna.count_many(column(["A", "G"])) == [7, 3]
    assert dna.count(column(["A", "G"])) == 10
    assert ids(dna.search("", all_of=column(["C", "G"]))) == [2]


def test_a_stream_loses_no_record_to_being_looked_at(store):
    records = ["a", "b", "longer", "c"]
    store.add_records("stream", Stream(records))
    assert [match.text.decode() for match in store.search("")] == records
    assert store.add_records("empty", Stream([])).records == 0


@pytest.mark.parametrize(("make", "advice"), REFUSED)
@pytest.mark.parametrize("call", CALLS)
def test_what_could_be_meant_two_ways_is_refused(dna, make, advice, call):
    before = dna.collections()
    with pytest.raises(TypeError, match=advice):
        CALLS[call](dna, make())
    dna.refresh()
    assert dna.collections() == before


@pytest.mark.parametrize("call", sorted(CALLS.keys() - {"paths"}))
def test_a_path_is_not_text(dna, call):
    with pytest.raises(TypeError, match=r"str\(path\)"):
        CALLS[call](dna, Path("patterns.txt"))


def test_ids_are_numbers_but_not_a_mask(dna):
    for mask in [[False, True, False], {1: False}]:
        with pytest.raises(TypeError, match="pass"):
            dna.remove("dna", ids=mask)
    assert dna.remove("dna", ids=array.array("B", [1, 2])) == 2


def test_several_id_fields_are_refused(store, tmp_path):
    (tmp_path / "table.csv").write_text("q,a\nwhy,because\n")
    with pytest.raises(TypeError, match="id_field"):
        store.add(tmp_path / "table.csv", field="q", id_field=["q", "a"])
    assert store.collections() == []


def test_an_error_names_its_option(dna):
    with pytest.raises(TypeError, match="none_of"):
        dna.search("A", none_of=[1])
