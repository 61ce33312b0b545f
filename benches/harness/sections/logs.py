"""A log with times and ids: an incident's searches, against ripgrep, `rg -z` and CLP."""

import json
import re
import shutil
from collections import Counter
from pathlib import Path
from statistics import median

from .. import files, stores, texts
from ..bench import Bench, Section
from ..corpora import JSON_LOG, LOG
from ..process import Command, interleave
from ..races import RIPGREP, Races
from ..results import Result, duration, figure, rate
from ..stores import BASELINE, FMSTORE

_COMPRESSORS = {"gzip": ".gz", "zstd": ".zst"}
_CLP = "clp-s"
_ID = "a request's id"
_TEN_MINUTES = "ten minutes, by prefix"


def _searches(path: Path) -> dict[str, str]:
    """The patterns by what they stand for, taken from the middle of the log."""
    text = texts.head(path, files.length(path) // 2)[-files.MB :].decode()
    addresses = Counter(re.findall(r"\d+\.\d+\.\d+\.\d+", text)).most_common()
    return {
        _ID: re.findall(r"\b[0-9a-f]{16}\b", text)[-1],
        "a rare address": addresses[len(addresses) // 2][0],
        "an error": "connection reset",
        _TEN_MINUTES: re.findall(r"\d{4}-\d\d-\d\dT\d\d:\d", text)[-1],
        "the commonest address": addresses[0][0],
        "a usual status": "status=200",
    }


def _size_row(result: Result, source: Path, program: str, kept: Path, seconds: float) -> None:
    input_bytes = files.length(source)
    cells = {"corpus": source.name, "program": program}
    cells |= {"size": figure(files.length(kept) / input_bytes), "build": rate(input_bytes, seconds)}
    result.add("The peers' files, in bytes for each byte of input", cells)


def _compress(bench: Bench, result: Result, tool: str) -> Path:
    path = shutil.copy(bench.corpora / LOG, bench.scratch / LOG)
    seconds, packed = Command([tool, path]).seconds(), Path(f"{path}{_COMPRESSORS[tool]}")
    _size_row(result, bench.corpora / LOG, tool, packed, seconds)
    return packed


def _plain(bench: Bench, result: Result) -> None:
    built, races = stores.build(bench, LOG), Races(result, LOG)
    stores.judge(result, bench.corpora / LOG, built)
    packed = {f"rg -z, {tool}": _compress(bench, result, tool) for tool in _COMPRESSORS}
    held, wrong = {}, []
    for what, pattern in _searches(bench.corpora / LOG).items():
        commands = {name: store.query(pattern) for name, store in built.items()}
        commands[RIPGREP] = bench.rg("-nF", pattern, LOG)
        unpacking = {name: bench.rg("-znF", pattern, path) for name, path in packed.items()}
        race = races.run(pattern, commands, bench.pick(11, 1))
        for name, command in unpacking.items():
            wrong += [f"`{pattern}` by {name}"] * (command.output().count(b"\n") != race.lines)
            race.times[name] = [command.seconds()]
        races.show("Plain lines", race, what=what)
        held[what] = race
    races.worst(list(held.values()), RIPGREP, 1, "literal")
    if BASELINE in built:
        races.faster(held[_ID], BASELINE, 0.8)
    races.settle()
    result.agree(f"{LOG}: the number of lines from compressed files", RIPGREP, wrong)


def _rows(command: Command) -> list[list[tuple[str, str]]]:
    return sorted(sorted(json.loads(line).items()) for line in command.output().splitlines())


def _clp_query(what: str, pattern: str, row: dict[str, str]) -> str:
    """CLP is at its best when it is told the key, and whether the value is whole."""
    key, value = next((key, value) for key, value in row.items() if pattern in value)
    if what == _TEN_MINUTES:
        return f'{key}: "{pattern}*"'
    return f'{key}: "{pattern}"' if value == pattern else f'{key}: "*{pattern}*"'


def _json(bench: Bench, result: Result) -> None:
    source, archive = bench.corpora / JSON_LOG, bench.scratch / "archive"
    built = stores.build(bench, JSON_LOG)
    stores.judge(result, source, built)
    _size_row(result, source, _CLP, archive, Command([_CLP, "c", archive, source]).seconds())
    wrong = []
    for what, pattern in _searches(source).items():
        ours = built[FMSTORE].query("-IN", pattern)
        expected = _rows(bench.rg("-FIN", pattern, JSON_LOG))
        if not expected:
            continue
        clp = Command([_CLP, "s", archive, _clp_query(what, pattern, dict(expected[0]))])
        commands = {FMSTORE: ours, _CLP: clp}
        wrong += [f"`{pattern}` by {n}" for n in commands if _rows(commands[n]) != expected]
        times = interleave(bench.pick(3, 1), ours.seconds, clp.seconds)
        cells = {"what": what, "search": f"`{pattern}`", "lines": f"{len(expected):,}"}
        cells |= {n: duration(median(spent)) for n, spent in zip(commands, times, strict=True)}
        result.add("JSON Lines", cells)
    result.agree(f"{JSON_LOG}: every timed search", RIPGREP, wrong)


def _run(bench: Bench, result: Result) -> None:
    _plain(bench, result)
    _json(bench, result)


SECTION = Section("logs", _run, (LOG, JSON_LOG), tools=("rg", _CLP, *_COMPRESSORS))
