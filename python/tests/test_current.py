"""Keeping a store in line with its sources."""

import subprocess
import zipfile
from pathlib import Path

import pytest

import fmstore


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p/sub").mkdir(parents=True)
    for name in ("a.rs", "sub/b.rs", "c.md"):
        Path("p", name).write_text("one\n")
    store = fmstore.open("s.fm", create=True)
    store.add("p", name="all", type="rust")
    return store


def test_update_goes_by_the_remembered_options(project):
    Path("p/a.rs").write_text("two\nthree\n")
    Path("p/d.md").write_text("two\n")
    assert project.changes() == [("all", "all/p/a.rs", "changed")]
    assert project.update().records == 2
    assert (project.count("two"), project.changes("all")) == (1, [])
    assert project.sources("all") == [Path("p").absolute()]


def test_a_fresh_query_sees_edits_and_writes_nothing(project):
    Path("p/a.rs").write_text("two\nthree\n")
    assert [m.id for m in project.search("o\nth", multiline=True, fresh=True)] == [1, 2]
    assert (project.count("three", fresh=True), project.count("three")) == (1, 0)


def test_archives_and_revisions_are_sources(store, tmp_path):
    (tmp_path / "r").mkdir()
    with zipfile.ZipFile(tmp_path / "r" / "a.zip", "w") as archive:
        archive.writestr("x/b.txt", "inside\n")
    git = ["git", "-C", tmp_path / "r", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in ["init -q", "add .", "commit -qm one --no-gpg-sign"]:
        subprocess.run([*git, *words.split()], check=True)
    store.add(tmp_path / "r", rev="HEAD", archives=True)
    assert [m.label for m in store.search("inside")] == ["r@HEAD/a.zip/x/b.txt"]


def test_results_have_paths(project):
    for under in ("p/sub", Path("p/sub"), [Path("p/sub")]):
        assert [project.path(m) for m in project.search("one", under=under)] == [Path("p/sub/b.rs")]
    assert list(project.locate("one", type_not="rust")) == []


def test_a_watch_ends_with_what_its_callback_raises(project):
    def on_update(name, _added):
        if project.count("three"):
            raise StopAsyncIteration(name)
        Path("p/new.rs").write_text("three\n")

    Path("p/a.rs").write_text("two\n")
    with pytest.raises(StopAsyncIteration, match="all"):
        project.watch(on_update=on_update)


def test_a_touched_parquet_file_is_no_change_and_keeps_its_removals(tmp_path):
    pyarrow = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    file = tmp_path / "t.parquet"
    parquet.write_table(pyarrow.table({"text": ["one", "two", "three"]}), file)
    store = fmstore.open(tmp_path / "s.fm", create=True)
    store.add(file, field="text")
    store.remove("t.parquet", ids=[2])
    file.touch()
    assert store.changes() == []
    store.update()
    assert store.changes() == []
    assert [match.text for match in store.search("")] == [b"one", b"three"]
    parquet.write_table(pyarrow.table({"text": ["one", "two", "three", "four"]}), file)
    store.update()
    assert [match.text for match in store.search("")] == [b"one", b"three", b"four"]
