"""Codes, fixed parts, edits, expressions and regions."""

from unittest import mock

import pytest

import fmstore


@pytest.fixture
def genome(store, tmp_path):
    (tmp_path / "g.fa").write_text(">chr1\nTTGATTacaGG\nCTGTAATCAA\n")
    store.add(tmp_path / "g.fa")
    return store


def places(hits):
    return [(hit.start, hit.end, hit.strand, hit.mismatches) for hit in hits]


def test_codes_stand_for_their_sets(genome):
    assert genome.count("GAYTRCA", degenerate=True, both_strands=True) == 2
    with pytest.warns(UserWarning, match="degenerate"):
        assert genome.count("GAYTRCA") == 0
    with pytest.warns(UserWarning, match="degenerate"):
        assert list(genome.locate("GAYTRCA")) == []


def test_an_exact_part_takes_no_error(genome):
    assert genome.count("GATTACC", mismatches=1, exact=(0, 3)) == 1
    assert genome.count("GATTACC", mismatches=1, exact=(4, 7)) == 0
    with pytest.raises(fmstore.InvalidArgumentError, match="past the end"):
        genome.count("GATTACC", mismatches=1, exact=(4, 8))


def test_edits_and_expressions_are_located(genome):
    assert places(genome.locate("GATTCAGG", edits=1)) == [(2, 11, "+", 1)]
    hits = genome.locate("GAT+ACA", regex=True, both_strands=True)
    assert places(hits) == [(2, 9, "+", 0), (12, 19, "-", 0)]


def test_regions_keep_their_case(genome):
    regions = ["chr1:5-8", ("chr1", 4, 8), ("chr1", 4, 8, "-")]
    assert genome.regions("g.fa", regions) == [b"TTac", b"TTac", b"gtAA"]
    hits = genome.locate("GATTACA", both_strands=True)
    assert genome.regions("g.fa", hits) == [b"GATTaca", b"GATTACA"]
    with pytest.raises(fmstore.NotFoundError, match="chr2"):
        genome.regions("g.fa", ["chr2:1-2"])


@pytest.mark.filterwarnings("error")
def test_an_id_of_several_sequences_is_a_warning(store, tmp_path):
    (tmp_path / "g.fa").write_text(">s\nACGT\n>once\nGGGG\n>s\nTTTT\n")
    with pytest.warns(UserWarning, match="twice"):
        store.add(tmp_path / "g.fa")
    with pytest.warns(UserWarning, match="several sequences") as caught:
        assert store.regions("g.fa", ["s:1-2", "s:3-4"]) == [b"AC", b"GT"]
        assert store.get("g.fa", "s") == b"ACGT"
        assert [record.text for record in store.records("g.fa", "s")] == [b"ACGT", b"TTTT"]
    assert [warning.filename for warning in caught] == [__file__] * 3
    assert store.regions("g.fa", ["once"]) == [store.get("g.fa", "once")]
    store.add_records("rows", [("s", "one"), ("s", "two")])
    assert store.get("rows", "s") == store.records("rows", "s")[0].text


def test_an_overlap_in_a_gap_is_a_warning(store, tmp_path):
    (tmp_path / "g.fa").write_text(f">s\n{'GATTACA' * 20}{'N' * 30}ACGT\n")
    store.add(tmp_path / "g.fa")
    with pytest.warns(UserWarning, match="1 item overlapping in a run of N"):
        assert len(store.overlap(["N" * 25, "GATTACA" * 3])) == 2


@pytest.mark.parametrize("method", ["locate", "search"])
def test_only_an_empty_result_asks_for_a_hint(genome, method):
    with mock.patch("fmstore._reader._hints", return_value=[]) as hints:
        assert list(getattr(genome, method)("GATTACA"))
        results = getattr(genome, method)("GAYTRCA")
        hints.assert_not_called()
        assert list(results) == []
        hints.assert_called_once()


def test_a_hint_outlives_the_store_and_the_callers_list(genome):
    patterns = ["GAYTRCA"]
    hits = genome.locate(patterns)
    genome.close()
    patterns.clear()
    with pytest.warns(UserWarning, match="degenerate") as caught:
        assert list(hits) == []
    assert [warning.filename for warning in caught] == [__file__]
