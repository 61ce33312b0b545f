"""On a real Ray, which fmstore starts here: on loopback, with no dashboard and no reports."""

import collections
import concurrent.futures
import contextlib
import glob
import itertools
import os
import shutil
import signal

import pytest

import fmstore

ray = pytest.importorskip("ray")
import fmstore.ray  # noqa: E402

QUERIES = [
    ("count", "error", {}),
    ("count", ["ERROR", "slow"], {"case": "insensitive", "collections": ["*syslog", "tree"]}),
    ("count_many", ["GATT", "ok ok", "absent"] * 500, {"both_strands": True}),
    ("locate", ["reset", "GATTA"], {"mismatches": 1}),
    ("locate", "o", {"limit": 3000, "glob": "*.log"}),
    ("locate", "o", {"limit": 0}),
    ("search", "", {"collections": "*.log"}),
    ("search", "GATTA", {"both_strands": True, "limit": 5, "after": 1}),
    ("search", r"^slow \w+ io", {"regex": True, "before": 2, "after": 1}),
    ("search", "slow", {"all_of": "io", "none_of": "ok", "max_per_label": 2}),
    ("search", "conection", {"edits": 1, "ids_only": True, "limit": 400}),
    ("search", "reset", {"snippet": 4, "limit": 50}),
    ("locate", "GAYTNCA", {"degenerate": True, "edits": 1, "exact": (0, 2), "limit": 200}),
    ("count", "slow", {"word": True, "all_of": "io", "glob": "*.log"}),
    ("locate", "slow", {"none_of": "ok", "max_per_label": 2}),
    ("next", "slow ", {}),
    ("overlap", ["slow io then GATTACA", "nothing like it"], {"min_length": 4}),
    ("score", ["SLOW IO then GATTACA", "zzzz"], {"min_length": 4, "case": "insensitive"}),
    *[("search", "error", {"limit": limit, "before": 1, "after": 3}) for limit in (1, 333, 9999)],
]


def ask(reader, method, pattern, options):
    answer = getattr(reader, method)(pattern, **options)
    return answer if method == "count" else list(answer)


def everything(reader):
    return list(reader.search(""))


def times(files):
    return {file: file.stat().st_mtime_ns for file in files}


def kill(actor):
    os.kill(ray.get(actor.__ray_call__.remote(lambda _: os.getpid())), signal.SIGKILL)


def readers_of(path):
    """The other processes that have `path` open."""
    found = set()
    for link in glob.glob("/proc/[0-9]*/fd/*"):
        with contextlib.suppress(OSError):
            if os.readlink(link) == str(path):
                found.add(int(link.split("/")[2]))
    return found - {os.getpid()}


def write_logs(directory, names):
    for name in names:
        (directory / name).write_text(f"a line of {name}\n")
    return [directory / name for name in names]


@pytest.fixture(scope="module", autouse=True)
def local_ray():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("RAY_ADDRESS", raising=False)
        yield
    ray.shutdown()


@pytest.fixture(scope="module")
def shards(inputs, tmp_path_factory):
    directory = tmp_path_factory.mktemp("shards")
    assert len(fmstore.ray.build(directory, inputs, shard_bytes=20_000)) > 4
    return directory


@pytest.fixture(scope="module")
def cluster(shards):
    with fmstore.ray.open(shards, actors=3) as cluster:
        yield cluster


def test_the_local_ray_keeps_to_itself(cluster):
    assert [node["NodeManagerAddress"] for node in ray.nodes()] == ["127.0.0.1"]
    environment = ray.get(ray.remote(lambda: dict(os.environ)).remote())
    assert environment["RAY_USAGE_STATS_ENABLED"] == "0"
    assert "dashboard" not in ray._private.worker._global_node.all_processes


@pytest.mark.parametrize("query", QUERIES)
def test_answers_equal_those_of_one_store(cluster, whole, query):
    assert ask(cluster, *query) == ask(whole, *query)


def test_arguments_are_taken_as_by_one_store(cluster, whole, tmp_path):
    string = collections.UserString
    assert cluster.count(string("error"), collections=string("tree")) == whole.count(
        "error", collections="tree"
    )
    matches = cluster.search([string("slow")], all_of=(word for word in ["io", "ok"]))
    assert list(matches) == list(whole.search("slow", all_of=["io", "ok"]))
    assert cluster.get(string("app.log"), 7) == whole.get("app.log", 7)
    with pytest.raises(TypeError, match="column"):
        cluster.count_many({"text": ["error"]})
    with pytest.raises(TypeError, match="column"):
        fmstore.ray.build(tmp_path / "shards", {"path": ["app.log"]})


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("method", "options"),
    [
        *[(method, {}) for method in ["count", "count_many", "locate", "search"]],
        ("search", {"limit": 2, "after": 1}),
    ],
)
def test_a_notice_is_about_all_the_shards(cluster, method, options):
    ask(cluster, method, ["slow"], {"both_strands": True, **options})
    with pytest.warns(UserWarning, match="strand") as caught:
        ask(cluster, method, ["slow"], {"both_strands": True, "collections": "*log", **options})
    assert len(caught) == 1


def test_a_notice_of_some_files_needs_only_one_shard():
    none = ("NotInCollections", "no selected collection holds DNA")
    some = ("MayMiss", "some files from fmstore 0.1 are all DNA")
    assert fmstore.ray._scatter._common([[none], [some], [some]]) == [some]


def test_under_is_refused_where_each_actor_knows_only_some_sources(cluster):
    with pytest.raises(fmstore.InvalidArgumentError, match="actors=1"):
        cluster.search("error", under="tree")


def test_a_peptide_needs_only_one_shard_of_proteins(tmp_path):
    (tmp_path / "shards").mkdir()
    for name, letters in [("dna", "GATTACAGATTACA"), ("protein", "MEEPQSDPSVEPPLSQ")]:
        (tmp_path / f"{name}.fa").write_text(f">{name}\n{letters}\n")
        with fmstore.open(tmp_path / "shards" / f"{name}.fm", create=True) as store:
            store.add(tmp_path / f"{name}.fa")
    with fmstore.ray.open(tmp_path / "shards", actors=2) as cluster:
        assert cluster.count("EEPXS", degenerate=True) == 1
        with pytest.raises(fmstore.InvalidArgumentError):
            cluster.count("EE5", degenerate=True)


def test_a_builds_notices_are_warnings(tmp_path):
    (tmp_path / "latin1.txt").write_bytes(b"caf\xe9 au lait\n")
    with pytest.warns(UserWarning, match="encoding"):
        fmstore.ray.build(tmp_path / "shards", tmp_path / "latin1.txt")


def test_collections_and_records(cluster, whole):
    assert [row[:3] for row in cluster.collections()] == [row[:3] for row in whole.collections()]
    for match in whole.search("timeout", max_per_label=1):
        assert cluster.get(match.label, match.id, 1) == match.text[1:]


def test_errors_equal_those_of_one_store(cluster):
    for label, id in [("absent", 1), ("a/syslog", 9999)]:
        with pytest.raises(fmstore.NotFoundError):
            cluster.get(label, id)
    with pytest.raises(fmstore.NotFoundError, match="absent"):
        cluster.count("a", collections=["tree", "absent"])
    with pytest.raises(fmstore.InvalidArgumentError, match="unclosed"):
        cluster.search("(", regex=True)


def test_the_command_line_reads_and_merges_the_directory(shards, whole, cli, tmp_path):
    assert int(cli("count", shards, "error").stdout) == whole.count("error")
    assert cli("merge", tmp_path / "merged.fm", shards).returncode == 0
    assert everything(fmstore.open(tmp_path / "merged.fm")) == everything(whole)


def test_actors_killed_between_queries_and_within_one(cluster, whole):
    actors = cluster._engine().actors
    kill(actors[0])
    assert cluster.count("error") == whole.count("error")
    hits = cluster.locate("o")
    first = list(itertools.islice(hits, 10))
    for actor in actors:
        kill(actor)
    assert [*first, *hits] == list(whole.locate("o"))


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="finds the worker in /proc")
def test_a_worker_killed_during_a_build(tmp_path):
    # The input is a pipe, so the worker is surely half way when it is killed.
    os.mkfifo(pipe := tmp_path / "stream.log")
    paths = [pipe, *write_logs(tmp_path, ["a.log", "z.log"])]
    lines = [f"line {number}\n".encode() for number in range(100_000)]
    threads = concurrent.futures.ThreadPoolExecutor()
    building = threads.submit(fmstore.ray.build, tmp_path / "out", paths, shard_bytes=1)
    with pipe.open("wb", buffering=0) as stream:
        stream.write(b"".join(lines[:50_000]))
        (worker,) = readers_of(pipe)
        with pytest.raises(fmstore.Error, match="unfinished"):
            fmstore.open(tmp_path / "out")
        # The retry finds a plain file.
        pipe.unlink()
        pipe.write_bytes(b"".join(lines))
        os.kill(worker, signal.SIGKILL)
        # Closing the pipe sooner would look to the dying worker like the end of its input.
        assert len(building.result()) == 3
    with fmstore.ray.open(tmp_path / "out") as cluster:
        assert [row.records for row in cluster.collections()] == [1, len(lines), 1]
        assert [match.text + b"\n" for match in cluster.search("", collections="s*")] == lines


def test_a_build_goes_on_where_it_stopped(tmp_path):
    out, paths = tmp_path / "out", [tmp_path / f"{name}.jsonl" for name in "abc"]
    for path, row in zip(paths, ['{"t": "one"}', '{"t": ', '{"t": "three"}'], strict=True):
        path.write_text(row + "\n")
    with pytest.raises(fmstore.BadInputError, match=r"b\.jsonl"):
        fmstore.ray.build(out, paths, shard_bytes=1, field="t")
    for opener in (fmstore.open, fmstore.ray.open):
        with pytest.raises(fmstore.Error, match="unfinished"):
            opener(out)
    finished = times(out.glob("shard-*.fm"))
    assert len(finished) == 2
    paths[1].write_text('{"t": "two"}\n')
    assert times(fmstore.ray.build(out, paths, field="t")).items() > finished.items()
    assert [match.text for match in everything(fmstore.open(out))] == [b"one", b"two", b"three"]


def test_a_build_notices_changed_inputs(tmp_path):
    out, (a, b, c) = tmp_path / "out", write_logs(tmp_path, ["a", "b", "c"])
    first = times(fmstore.ray.build(out, [b, c], shard_bytes=1))
    assert times(fmstore.ray.build(out, [c, b])) == first
    assert times(fmstore.ray.build(out, [a, b, c])).items() > first.items()
    for paths, options in [([a, b], {}), ([a, b, c], {"profile": "compact"})]:
        with pytest.raises(fmstore.AlreadyExistsError, match="update=True"):
            fmstore.ray.build(out, paths, **options)
    b.write_text("changed\n")
    with pytest.raises(fmstore.AlreadyExistsError, match=f"{b},"):
        fmstore.ray.build(out, [a, b, c])
    fmstore.ray.build(out, [a, b], update=True)
    assert [match.text for match in everything(fmstore.open(out))] == [b"a line of a", b"changed"]


def test_a_build_refuses_what_would_give_wrong_answers(store, tmp_path):
    paths = write_logs(tmp_path, ["a"])
    with pytest.raises(fmstore.AlreadyExistsError, match=r"test\.fm"):
        fmstore.ray.build(tmp_path, paths)
    with pytest.raises(fmstore.InvalidArgumentError, match="within"):
        fmstore.ray.build(tmp_path / "out", tmp_path)
    with pytest.raises(fmstore.InvalidArgumentError, match="twice"):
        fmstore.ray.build(tmp_path / "out", paths * 2)
    with pytest.raises(TypeError, match="mode"):
        fmstore.ray.build(tmp_path / "out", paths, mode="append")


def test_a_shard_that_cannot_be_read_is_an_error(shards, tmp_path):
    copy = shutil.copytree(shards, tmp_path / "copy")
    shard = min(copy.glob("*.fm"))
    with fmstore.ray.open(copy) as cluster:
        shard.unlink()
        kill(cluster._engine().actors[0])
        with pytest.raises(fmstore.NotFoundError, match=shard.name):
            cluster.count("error")
    with pytest.raises(fmstore.NotFoundError, match=shard.name):
        fmstore.ray.open(copy)
    shard.write_bytes(max(copy.glob("*.fm")).read_bytes()[:6000])
    with pytest.raises((fmstore.DamagedError, fmstore.NotAStoreError), match=shard.name):
        fmstore.ray.open(copy)


def test_a_collection_in_several_stores(tmp_path):
    for day in "12":
        with fmstore.open(tmp_path / f"{day}.fm", create=True) as store:
            store.add_records("log", [(f"id{day}", f"day {day}"), ("last", "end")])
    with fmstore.ray.open(tmp_path, actors=2) as cluster, fmstore.open(tmp_path) as one:
        assert everything(cluster) == everything(one)
        assert cluster.collections() == one.collections()
        assert cluster.get("log", "id2") == b"day 2"
        with pytest.raises(fmstore.InvalidArgumentError, match="actors=1"):
            cluster.search("day", before=1)


def test_notices_about_results_come_from_the_actors(tmp_path):
    (tmp_path / "g.fa").write_text(">s\nACGT\n>s\nTTTT\n")
    (tmp_path / "app.log").write_text("start\nend\n" * 100)
    with fmstore.open(tmp_path / "1.fm", create=True) as store, pytest.warns(match="twice"):
        store.add(tmp_path / "g.fa")
    # The second actor serves both.
    for name in ["2.fm", "3.fm"]:
        with fmstore.open(tmp_path / name, create=True) as store:
            store.add(tmp_path / "app.log")
    with fmstore.ray.open(tmp_path, actors=2) as cluster:
        for words, call in [
            ("joins several files", lambda: list(cluster.search("end", after=1))),
            ("joins several files", lambda: list(cluster.search("end", after=1, limit=2))),
            ("shorter than", lambda: cluster.score("end")),
            ("several sequences", lambda: cluster.get("g.fa", "s")),
            ("several sequences", lambda: cluster.records("g.fa", "s")),
            ("several sequences", lambda: cluster.regions("g.fa", ["s:1-2"])),
        ]:
            with pytest.warns(UserWarning, match=words) as caught:
                call()
            assert [warning.filename for warning in caught] == [__file__]
        hits = cluster.locate("ACGN")
    with pytest.warns(UserWarning, match="degenerate"):
        assert list(hits) == []


def test_a_folder_of_parquet_parts_is_spread_over_the_shards(tmp_path):
    pyarrow = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    (tmp_path / "parts").mkdir()
    for part in "012":
        table = pyarrow.table({"text": [f"text of {part}", "other"], "url": [f"u{part}", "v"]})
        parquet.write_table(table, tmp_path / "parts" / f"{part}.parquet")
    options = {"field": "text", "keep": "url", "shard_bytes": 1}
    assert len(fmstore.ray.build(tmp_path / "out", tmp_path / "parts", **options)) == 3
    with fmstore.ray.open(tmp_path / "out", actors=2) as cluster:
        matches = list(cluster.search("text of", payloads=True))
    assert [match.kept for match in matches] == [{"url": f"u{part}"} for part in "012"]


def test_the_parts_are_the_files_that_one_store_would_take(tmp_path):
    pyarrow = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    parts = tmp_path / "parts"
    for name in [
        "parts/a",
        "parts/b",
        "parts/ignored",
        "parts/_temporary/0/a",
        "far/sub/c",
        "far/d",
    ]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        columns = {"text": [name]} | ({"url": ["u"]} if name == "parts/a" else {})
        parquet.write_table(pyarrow.table(columns), tmp_path / f"{name}.parquet")
    (parts / ".ignore").write_text("ignored.*\n")
    (parts / "sub").symlink_to(tmp_path / "far/sub")
    (parts / "d.parquet").symlink_to(tmp_path / "far/d.parquet")
    for follow, count in [(False, 2), (True, 4)]:
        options = {"field": "text", "keep": "url", "follow": follow}
        one = fmstore.open(tmp_path / f"{follow}.fm", create=True)
        with pytest.warns(UserWarning, match="kept as null"):
            one.add(parts, **options)
        with pytest.warns(UserWarning, match="kept as null"):
            shards = fmstore.ray.build(tmp_path / f"out-{follow}", parts, shard_bytes=1, **options)
        assert len(shards) == count
        with fmstore.open(tmp_path / f"out-{follow}") as sharded:
            assert [it[1:] for it in everything(sharded)] == [it[1:] for it in everything(one)]
