"""`grep` in the Linux tree as a Git repository, `update --check`, and `add --rev`."""

import shutil
import time
from pathlib import Path

from .. import corpora, files
from ..bench import Bench, Section
from ..process import Command, expect, interleave
from ..races import RIPGREP, Races
from ..results import Result
from ..stores import FMSTORE
from ..watcher import Watcher

_RARE = "hlist_nulls_for_each"
_ACROSS_LINES = r"hlist_nulls_for_each\w*\(.*\n\s*if"
_PATIENCE_SECONDS = 60


def _git(tree: Path, *arguments: str) -> Command:
    settings = ["user.name=bench", "user.email=bench@localhost", "gc.auto=0", "core.compression=1"]
    return Command(["git", *(part for it in settings for part in ("-c", it)), *arguments], tree)


def _repository(bench: Bench) -> Path:
    tree = bench.scratch / "linux"
    shutil.copytree(bench.corpora / corpora.KERNEL, tree, symlinks=True)
    # Debian adds rules that ignore all but its own directory.
    rules = tree / ".gitignore"
    own = rules.read_text().replace("\n/*\n", "\n") if rules.exists() else ""
    rules.write_text(own + "\n.fmstore*\n")
    for arguments in ["init -q", "add -f .", "commit -qm first", "repack -adq --window=0"]:
        _git(tree, *arguments.split()).output()
    return tree


def _change_ten(tree: Path) -> None:
    sources = [path for path in files.files_in(tree) if path.suffix == ".c"]
    for path in sources[:: max(len(sources) // 10, 1)][:10]:
        with path.open("a") as file:
            file.write(f"/* changed at {time.time_ns()} */\n")


def _await_answer(bench: Bench, tree: Path) -> None:
    explained = 'exec "$0" grep --explain quixotically . 2>&1'
    ask = Command(["sh", "-c", explained, bench.programs.fmstore], tree, may_find_nothing=True)
    began = time.perf_counter()
    while b"after a survey" in ask.output():
        expect(time.perf_counter() - began < _PATIENCE_SECONDS, "the watch does not answer")
        time.sleep(0.1)


def _searches(bench: Bench, result: Result, tree: Path) -> None:
    races, store = Races(result, corpora.KERNEL), tree / ".fmstore"

    def race(when: str, times: float | None, *arguments: str) -> None:
        ours = bench.fmstore("grep", "--no-config", "-n", *arguments, ".", cwd=tree)
        commands = {FMSTORE: ours, RIPGREP: bench.rg("-n", *arguments, ".", cwd=tree)}
        outcome = races.run(" ".join(arguments), commands, bench.pick(9, 1))
        races.show("`grep`", outcome, when=when)
        if times:
            races.faster(outcome, RIPGREP, times, f"{when}, ")

    race("no store", 0.8, _RARE)
    race("no store", 0.8, "[A-Z]{6}[0-9]{6}")
    bench.fmstore("add", store, tree).output()
    check, status = bench.fmstore("update", store, "--check"), _git(tree, "status", "-uno")
    ours, theirs = interleave(bench.pick(15, 1), check.seconds, status.seconds)
    result.slower("`update --check`", ours, "`git status -uno`", theirs, 1.1)
    with Watcher(bench, store):
        _await_answer(bench, tree)
        race("a watch", 60, _RARE)
        race("a watch", 20, "-U", _ACROSS_LINES)
        race("a watch", None, "spin_lock_irqsave")
        race("a watch", None, "static int")
    _change_ten(tree)
    race("no watch, ten files changed", 2, _RARE)
    races.settle()


def _revisions(bench: Bench, result: Result, tree: Path) -> None:
    store = bench.scratch / "revisions.fm"
    _git(tree, "commit", "-qam", "second").output()
    first, second = (
        bench.fmstore("add", store, tree, "--rev", revision).seconds()
        for revision in ("HEAD~", "HEAD")
    )
    result.slower("`add --rev` of a commit of ten files", [second], "the first", [first], 0.05)
    ours = bench.fmstore("query", store, "-I", "-N", "/* changed at ").output()
    theirs = _git(tree, "grep", "-hF", "/* changed at ", "HEAD", "HEAD~").output()
    is_same = sorted(ours.splitlines()) == sorted(theirs.splitlines())
    result.agree("the lines of both revisions", "`git grep`", [] if is_same else ["the new lines"])


def _run(bench: Bench, result: Result) -> None:
    tree = _repository(bench)
    _searches(bench, result, tree)
    _revisions(bench, result, tree)


SECTION = Section("grep", _run, (corpora.KERNEL,), tools=("rg", "git"))
