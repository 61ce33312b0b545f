"""What every command pays before it does anything: starting the program."""

from statistics import median

from ..bench import Bench, Section
from ..process import Command, interleave
from ..results import Result, duration
from ..stores import BASELINE, FMSTORE

_EMPTY = "an empty process"


def _run(bench: Bench, result: Result) -> None:
    commands = {FMSTORE: bench.fmstore("--version"), _EMPTY: Command(["/bin/true"], bench.corpora)}
    if bench.programs.baseline:
        commands[BASELINE] = Command([bench.programs.baseline, "--version"], bench.corpora)
    rounds = interleave(bench.pick(500, 3), *(command.seconds for command in commands.values()))
    times = dict(zip(commands, rounds, strict=True))
    result.add("`--version`", {name: duration(median(times[name])) for name in times}, **times)
    result.slower("`fmstore --version`", times[FMSTORE], _EMPTY, times[_EMPTY], 1.6)


SECTION = Section("startup", _run)
