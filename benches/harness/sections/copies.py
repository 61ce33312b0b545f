"""Many copies of one file: a query that prints them all, before and after `compact`."""

from pathlib import Path

from .. import files
from ..bench import Bench, Section
from ..process import Command
from ..races import RIPGREP, Races
from ..results import Result, duration, size
from ..stores import BASELINE, FMSTORE, NO_SLOWER

_COPIED_LINE = "the same line in every other file"


def _write(tree: Path, count: int) -> None:
    for number in range(count):
        path = tree / f"{number // 1000:03}" / f"{number:06}.txt"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{_COPIED_LINE}\n" if number % 2 else f"a line of file {number} alone\n")


def _run(bench: Bench, result: Result) -> None:
    count, tree = bench.pick(100_000, 400), bench.scratch / "tree"
    _write(tree, count)
    programs = {FMSTORE: bench.programs.fmstore}
    if bench.programs.baseline:
        programs[BASELINE] = bench.programs.baseline
    stores = {name: bench.scratch / f"{name}.fm" for name in programs}
    searches = {
        name: Command([program, "query", stores[name], _COPIED_LINE])
        for name, program in programs.items()
    }
    searches[RIPGREP] = bench.rg("-nF", "--no-ignore", _COPIED_LINE, tree.name, cwd=tree.parent)

    races = Races(result, f"{count:,} files")
    for verb, *arguments in (("add", str(tree)), ("compact",)):
        for name, program in programs.items():
            seconds = Command([program, verb, stores[name], *arguments]).seconds()
            cells = {"program": name, "command": f"`{verb}`", "time": duration(seconds)}
            result.add("Writing", cells | {"disk used": size(files.disk_use(stores[name]))})
        race = races.run(_COPIED_LINE, searches, bench.pick(11, 1))
        races.show("Printing the copies", race, after=f"`{verb}`")
        if BASELINE in programs:
            races.faster(race, BASELINE, NO_SLOWER, f"after `{verb}`, ")
    races.settle()


SECTION = Section("copies", _run, tools=("rg",))
