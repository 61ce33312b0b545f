"""Codes, fixed parts, edits, expressions and regions."""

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
