"""Datasets: `add` from JSON Lines and Parquet, kept columns, snippets and overlap scores."""

import importlib
import json
import random
from pathlib import Path

from .. import corpora, files, texts
from ..bench import Bench, Section
from ..process import Command, interleave
from ..results import Result, duration, figure, rate, size

_KEPT = ("url", "user", "time")
_NEEDLE = "a needle that occurs once"


def _rows(documents: list[str]) -> list[dict[str, object]]:
    rng, words = random.Random(0), [it for it in " ".join(documents[:9999]).split() if it.isalpha()]
    return [
        {
            "url": f"https://{rng.choice(words)}.org/{rng.choice(words)}/{number}",
            "user": rng.choice(words[:2000]),
            "time": 1_700_000_000 + 60 * number + rng.randrange(60),
            "text": document,
        }
        for number, document in enumerate(documents)
    ]


def _add(bench: Bench, source: Path, *options: str) -> float:
    files.remove(source.with_suffix(".fm"))
    return bench.fmstore("add", source.with_suffix(".fm"), source, *options).seconds()


def _formats(bench: Bench, result: Result, what: str, documents: list[str]) -> None:
    rows = _rows(documents)
    plain, lines, parquet = (bench.scratch / it for it in ("a.txt", "b.jsonl", "c.parquet"))
    plain.write_text("".join(document + "\n" for document in documents))
    lines.write_text("".join(json.dumps(row) + "\n" for row in rows))
    table = importlib.import_module("pyarrow").Table.from_pylist(rows)
    importlib.import_module("pyarrow.parquet").write_table(table, parquet)
    base, *others = interleave(
        bench.pick(3, 1),
        lambda: _add(bench, plain),
        lambda: _add(bench, lines, "--field", "text"),
        lambda: _add(bench, parquet, "--field", "text"),
    )
    expected = bench.rg("-nFI", "which", plain).output()
    for source, times in zip((lines, parquet), others, strict=True):
        result.faster(f"{what}: `add` from {source.suffix}", times, "plain lines", base, 0.8)
        found = bench.fmstore("query", source.with_suffix(".fm"), "-I", "which").output()
        result.agree(f"{what} from {source.suffix}", "ripgrep", [] if found == expected else ["it"])

    before = files.disk_use(lines.with_suffix(".fm"))
    _add(bench, lines, "--field", "text", *(f"--keep={name}" for name in _KEPT))
    values = bench.scratch / "kept.tsv"
    values.write_text("".join("\t".join(str(row[it]) for it in _KEPT) + "\n" for row in rows))
    packed = len(Command(["zstd", "-3", "-c", values]).output())
    grown = files.disk_use(lines.with_suffix(".fm")) - before
    result.smaller(f"{what}: three kept columns", grown, "`zstd -3` of them as TSV", packed, 1.5)


def _snippets(bench: Bench, result: Result) -> None:
    text = texts.head(bench.corpora / "sources.txt", 100 * files.MB)
    queries = []
    for name in ("files", "lines"):
        source = bench.scratch / name
        source.write_bytes(text[: len(text) // 2] + _NEEDLE.encode() + text[len(text) // 2 :])
        _add(bench, source, "--format", name)
        queries.append(
            bench.fmstore("query", source.with_suffix(".fm"), _NEEDLE, "--snippet", "40")
        )
    result.agree("a snippet", "the text", [] if _NEEDLE.encode() in queries[0].output() else ["it"])
    long, short = interleave(bench.pick(41, 1), *(query.seconds for query in queries))
    result.slower(f"a snippet of a record of {size(len(text))}", long, "of a line", short, 1.2)


def _scores(bench: Bench, result: Result, documents: list[str]) -> None:
    """Half of the probes have a line of the corpus, among its words in another order."""
    store, rng = bench.scratch / "mixed.fm", random.Random(0)
    bench.fmstore("add", store, *corpora.MIXED).output()
    known = [line for line in documents if len(line) >= 60]
    words, probes = " ".join(known[:50_000]).split(), list[tuple[str, str]]()
    for number in range(bench.pick(23_000, 100)):
        copied = rng.choice(known) if number % 2 else ""
        probes.append(
            (" ".join([*rng.choices(words, k=35), copied, *rng.choices(words, k=35)]), copied)
        )
    path = texts.write_lines(bench.scratch / "probes", [probe.encode() for probe, _ in probes])
    for flags in ((), ("-i",), ("--where", "1")):
        scoring = bench.fmstore("overlap", store, path, "--min-length", "50", "--score", *flags)
        longest = [int(row.split(b"\t")[3]) for row in scoring.output().splitlines()]
        missed = [it for (_, it), found in zip(probes, longest, strict=True) if found < len(it)]
        result.agree(f"`overlap --score {' '.join(flags)}`", "the copied lines", missed)
        usage = scoring.usage()
        cells = {"flags": " ".join(flags), "probes": size(files.length(path))}
        cells |= {"time": duration(usage.seconds), "rate": rate(files.length(path), usage.seconds)}
        cells["memory for each byte of store"] = figure(usage.peak_bytes / files.length(store))
        result.add("`overlap --score` against the mixed store", cells)


def _run(bench: Bench, result: Result) -> None:
    text = (bench.corpora / "english.txt").read_text(errors="replace")
    lines = [line for line in text.splitlines() if line.strip()]
    _formats(bench, result, "short rows", lines)
    _formats(
        bench,
        result,
        "documents",
        [" ".join(lines[at : at + 50]) for at in range(0, len(lines), 50)],
    )
    _snippets(bench, result)
    _scores(bench, result, lines)


SECTION = Section("datasets", _run, corpora.MIXED, tools=("rg", "zstd"))
