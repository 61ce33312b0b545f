import itertools
import pickle
import re

import pytest

import fmstore
from fmstore import Hit, Match

LOG = ["slow io", "Slow", "", "connection reset", "slowly, slow", "conection lost"]


@pytest.fixture
def log(store):
    store.add_records("log", LOG)
    return store


def test_counts_take_str_and_bytes(store):
    store.add_records("data", ["TGTGTGT", "naïve", bytes(range(256)), bytearray(b"left\0right")])
    assert store.count("TGT") == 3
    assert store.count("ï") == store.count("ï".encode()) == 1
    assert store.count(["TGT", b"\0"]) == 5
    assert store.count_many(iter(["TGT", b"\0", b"\xff", "absent"])) == [3, 2, 1, 0]
    assert store.count_many([]) == []


def test_counts_agree_with_a_naive_search(whole, inputs):
    text = next(path for path in inputs if path.name == "app.log").read_bytes()
    patterns = [text[at : at + 1 + at % 9].split(b"\n")[0] or b"x" for at in range(3000)]
    counts = {p: len(re.findall(b"(?=%s)" % re.escape(p), text)) for p in set(patterns)}
    assert whole.count_many(patterns, collections="app.*") == [counts[p] for p in patterns]


def test_hits_and_matches(log):
    assert list(log.locate(["io", "reset"], limit=2)) == [
        Hit("log", "log", 1, 5, 7, 0, "+", 0),
        Hit("log", "log", 4, 7, 9, 0, "+", 0),
    ]
    assert list(log.search("slowly", before=1)) == [
        Match("log", "log", 4, b"connection reset", (), 0, True),
        Match("log", "log", 5, b"slowly, slow", ((0, 6),), 0, False),
    ]


@pytest.mark.parametrize(
    ("pattern", "options", "ids"),
    [
        ("slow", {}, [1, 5]),
        ("", {}, [1, 2, 3, 4, 5, 6]),
        (["io", "Slow"], {}, [1, 2, 4, 6]),
        ("SLOW", {"case": "insensitive"}, [1, 2, 5]),
        ("slow", {"case": "smart"}, [1, 2, 5]),
        ("Slow", {"case": "smart"}, [2]),
        ("glow", {"mismatches": 1}, [1, 2, 5]),
        ("connection", {"edits": 1}, [4, 6]),
        (r"^con+e", {"regex": True}, [4, 6]),
        ("slow", {"all_of": "io"}, [1]),
        ("o", {"all_of": ["l", "s"], "none_of": [b"io"]}, [5]),
        ("io", {"word": True}, [1]),
        ("Slow", {"whole_record": True}, [2]),
        ("o", {"invert": True}, [3]),
        ("o", {"limit": 2}, [1, 2]),
        ("slow", {"limit": None, "ids_only": True}, [1, 5]),
        ("o", {"max_per_label": 1}, [1]),
        ("reset", {"before": 1, "after": 2}, [3, 4, 5, 6]),
        ("slow", {"glob": "!log"}, []),
        ("slow", {"collections": ["l*"]}, [1, 5]),
    ],
)
def test_search_options(log, pattern, options, ids):
    assert [match.id for match in log.search(pattern, **options)] == ids


def test_counts_and_hits_take_the_selection_of_a_search(store):
    store.add_records("pets", ["cat cats", "cat dog cat.", "cat"])
    for options, count in [
        ({"word": True}, 4),
        ({"whole_record": True}, 1),
        ({"all_of": "dog"}, 2),
        ({"none_of": ["dog"], "word": True}, 2),
        ({"glob": "pet*"}, 5),
    ]:
        assert store.count("cat", **options) == len(list(store.locate("cat", **options))) == count
    assert len(list(store.locate("cat", max_per_label=2))) == 2
    assert store.next("c.t", regex=True, all_of="dog") == {" ": 1, ".": 1}


def test_sequences(store, tmp_path):
    (tmp_path / "genome.fa").write_text(f">chr1 first\n{'N' * 40}gattACA\n>chr2\nTGTAATC\n")
    store.add(tmp_path / "genome.fa")
    hits = store.locate("GATTACA", both_strands=True)
    assert [(hit.id, hit.start, hit.strand) for hit in hits] == [
        ("chr1", 40, "+"),
        ("chr2", 0, "-"),
    ]
    assert next(store.locate("GATTAGA", mismatches=1)).mismatches == 1
    assert next(store.search("GATTACA")).offset == 10
    assert store.get("genome.fa", "chr1", 40, 44) == b"GATT"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["count", "count_many", "locate", "search"])
def test_both_strands_without_nucleotides_is_a_warning(whole, method):
    getattr(whole, method)(["GATT"], both_strands=True)
    with pytest.warns(UserWarning, match="strand") as caught:
        getattr(whole, method)(["GATT"], both_strands=True, collections="*.log")
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_context_under_a_label_that_joins_files_is_a_warning(store, tmp_path):
    for host in "ab":
        (tmp_path / "app.log").write_text(f"start {host}\nend {host}\n")
        with fmstore.open(tmp_path / f"{host}.fm", create=True) as own:
            own.add(tmp_path / "app.log")
        store.merge(tmp_path / f"{host}.fm", mode="append")
    assert len(list(store.search("end"))) == 2
    matches = store.search("end", after=1)
    with pytest.warns(UserWarning, match="joins several files") as caught:
        assert [match.text for match in matches] == [b"end a", b"end b"]
    assert [warning.filename for warning in caught] == [__file__]
    assert list(matches) == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["overlap", "score"])
def test_short_probes_are_a_warning(log, method):
    getattr(log, method)(["reset", "other"], min_length=5)
    with pytest.warns(UserWarning, match=r"2 items shorter than 6 bytes.*`min_length`") as caught:
        getattr(log, method)(["reset", "other", "connection"], min_length=6)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_molecule_can_be_named(store, tmp_path):
    (tmp_path / "s.fa").write_text(">s\nGGCCAAGG\n")
    store.add(tmp_path / "s.fa", molecule="rna")
    assert store.count("CUUG", both_strands=True) == 1
    store.add(tmp_path / "s.fa", molecule="protein", mode="replace")
    with pytest.warns(UserWarning, match="strand"):
        assert store.count("CTTG", both_strands=True) == 0
    with pytest.raises(fmstore.InvalidArgumentError, match="sugar"):
        store.add(tmp_path / "s.fa", molecule="sugar", mode="replace")


def test_any_result_can_be_passed_back(whole):
    matches = list(whole.search("timeout", max_per_label=1))
    assert "\udc80.log" in [match.label for match in matches]
    for match in matches:
        assert whole.get(match.label, match.id) == match.text
        assert whole.count("timeout", collections=match.collection) > 0
    assert pickle.loads(pickle.dumps(matches)) == matches


def test_iterators_keep_their_state(store):
    store.add_records("numbers", (f"n{number}" for number in range(20_000)))
    matches = store.search("n")
    first = list(itertools.islice(matches, 3))
    store.remove("numbers")
    store.close()
    assert [match.id for match in [*first, *matches]] == list(range(1, 20_001))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda s: s.count(""), fmstore.InvalidArgumentError, "empty pattern"),
        (lambda s: s.locate("a", invert=True), fmstore.InvalidArgumentError, "invert"),
        (lambda s: s.search("(", regex=True), ValueError, "unclosed"),
        (lambda s: s.count("a", case="loud"), fmstore.InvalidArgumentError, "'loud'"),
        (lambda s: s.count("a", mismatches=9), fmstore.TooLargeError, "at most 8"),
        (lambda s: s.count("a", collections="x*"), fmstore.NotFoundError, "x"),
        (lambda s: s.count("a", collections=[]), fmstore.InvalidArgumentError, "at least one"),
        (lambda s: s.get("log", 99), LookupError, "99"),
        (lambda s: s.count("a", colour=True), TypeError, "colour"),
        (lambda s: s.count("a", mismatches="1"), TypeError, "mismatches"),
        (lambda s: s.count([1]), TypeError, "str or bytes"),
        (lambda s: s.count_many("abc"), TypeError, "iterable"),
    ],
)
def test_bad_queries_fail_at_the_call(log, call, error, words):
    with pytest.raises(error, match=words):
        call(log)


def test_opening_names_the_cause(tmp_path):
    with pytest.raises(fmstore.NotFoundError, match=r"absent\.fm"):
        fmstore.open(tmp_path / "absent.fm")
    (tmp_path / "notes.txt").write_text("not a store\n" * 1000)
    with pytest.raises(fmstore.NotAStoreError, match=r"notes\.txt"):
        fmstore.open(tmp_path / "notes.txt", create=True)


def test_the_command_line_agrees(log, cli, tmp_path):
    assert cli("query", tmp_path / "test.fm", "reset").stdout == b"log:4:connection reset\n"
    assert cli("--version").stdout.split()[1].decode() == fmstore.__version__
