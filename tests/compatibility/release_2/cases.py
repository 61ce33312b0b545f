"""The kinds of store that came with release 2."""

import gzip
import importlib
import json
import shutil
from typing import Any

from inputs import MOTIF, Inputs, fasta
from questions import DNA, OUTPUT_DIRECTORY, TEXT, Question, found, refused, unmatched
from release_2.questions import MOLECULES, ROW_PROBES, ROWS, TEXT_FLAGS
from trial import Trial


def shared_files(trial: Trial) -> None:
    """Versions of a tree, large enough to be counted by formulas, and copies of one file."""
    inputs = trial.inputs
    for number in range(120):
        inputs.write(f"v1/f{number}.log", inputs.text(250))
    for version in [2, 3]:
        shutil.copytree(inputs.directory / f"v{version - 1}", inputs.directory / f"v{version}")
        for number in range(version, 120, 9):
            inputs.write(f"v{version}/f{number}.log", inputs.text(100))
    text = inputs.text(40)
    for number in range(30):
        inputs.write(f"copies/c{number}.txt", text if number % 2 else inputs.text(4))
    inputs.write("again.log", (inputs.directory / "v1/f0.log").read_bytes())
    trial.write("add v1", "add v2", "add copies again.log")
    trial.require_shared_segment("v1", "v2")
    trial.require_shared_segment("v1", "again.log")
    questions = TEXT + found(
        "count error --in v2",
        "count e --in again.log",
        "next error --in v2",
        "query zebra --in copies -b",
        "get v2/f0.log 3 240..",
        "export again.log",
        f"export copies -o {OUTPUT_DIRECTORY}",
    )
    trial.hold([*questions, *TEXT_FLAGS, *found("inspect v2 --json")])

    trial.write("add v3", "remove v1", "remove v2 --label v2/f0.log --id 5..100")
    trial.write("remove copies --label copies/c1.txt")
    trial.hold_changed(questions + refused("get v1/f0.log 1"))


def pools(trial: Trial) -> None:
    """Small collections of several kinds, which share segments."""
    inputs = trial.inputs
    names = [f"p{number}.log" for number in range(60)]
    for name in names:
        inputs.write(name, inputs.text(30))
    for name in ["a.fa", "b.fa"]:
        inputs.write(name, fasta({"chr1": inputs.dna(2000)}))
    trial.write(f"add {' '.join(names[:50])} a.fa b.fa", *(f"add {name}" for name in names[50:55]))
    trial.write("remove p3.log", "remove p4.log --id 2..20")
    trial.require_shared_segment("p0.log", "p1.log")
    questions = TEXT + found(
        "count error --in 'p1*'",
        "next error --in 'p2*' --json",
        "overlap probe.txt --in p7.log",
        f"count {MOTIF} --both-strands --in b.fa",
        "export p4.log",
    )
    trial.hold([*questions, *found("inspect p4.log --json")])

    other = trial.write_neighbour(" ".join(names[55:]))
    trial.write(f"merge {other} --in 'p5[5-7].log'", "add p5.log --append", "remove a.fa")
    trial.hold_changed(questions)


def _rows(inputs: Inputs, count: int) -> list[dict[str, Any]]:
    texts = zip(inputs.lines(count), inputs.lines(count), inputs.lines(count), strict=True)
    return [
        {
            "key": 5 * number,
            "url": f"a.org/{number}",
            "rank": number / 4 if number % 7 else None,
            "title": title,
            "messages": [{"content": first}, {"content": second}][: 1 + number % 2],
        }
        for number, (title, first, second) in enumerate(texts)
    ]


def _json_lines(rows: list[dict[str, Any]]) -> str:
    return "".join(json.dumps(row) + "\n" for row in rows)


def _columnar(rows: list[dict[str, Any]], module: str, writer: str) -> bytes:
    pyarrow = importlib.import_module("pyarrow")
    sink = pyarrow.BufferOutputStream()
    write = getattr(importlib.import_module(f"pyarrow.{module}"), writer)
    write(pyarrow.Table.from_pylist(rows), sink)
    return bytes(sink.getvalue())


def kept_columns(trial: Trial) -> None:
    inputs = trial.inputs
    chats = _rows(inputs, 1500)
    inputs.write("probes.jsonl", ROW_PROBES)
    inputs.write("chats.jsonl", _json_lines(chats))
    inputs.write("whole.jsonl", _json_lines(_rows(inputs, 60)))
    for part in ["parts/0.parquet", "parts/1.parquet"]:
        inputs.write(part, _columnar(_rows(inputs, 200), "parquet", "write_table"))
    inputs.write("table.arrow", _columnar(_rows(inputs, 200), "feather", "write_feather"))
    cells = [f"a.org/{n}|'{line}, it\\'s'\n" for n, line in enumerate(inputs.lines(100))]
    inputs.write("dialect.csv", "url|title\n" + "".join(cells))
    fields = "--field title --field 'messages.*.content'"
    trial.write(
        f"add chats.jsonl {fields} --keep url --keep rank",
        "add whole.jsonl --field '*' --keep '*'",
        f"add parts {fields} --id-field key --keep url",
        "add table.arrow --field title --keep rank --keep 'messages.*.content' --profile compact",
        """add dialect.csv --field title --keep url --separator '|' --quote "'" --escape '\\'""",
    )
    questions = ROWS + found(
        "get chats.jsonl 2 1400..1410 --json",
        "get parts/1.parquet 15 --json",
        "export parts --label parts/0.parquet",
        *(f"export {name}" for name in ["chats.jsonl", "whole.jsonl", "table.arrow"]),
        "export dialect.csv",
    )
    trial.hold(questions)

    inputs.write("chats.jsonl", _json_lines(chats + _rows(inputs, 40)))
    inputs.write("parts/2.parquet", _columnar(_rows(inputs, 50), "parquet", "write_table"))
    inputs.write("bad.jsonl", '{"title": "zebra"}\n{"title": oops}\n{"title": "error"}\n')
    trial.write("update chats.jsonl parts", "add bad.jsonl --field title --skip-bad")
    trial.write(
        "remove chats.jsonl --id 3 700..900", "remove parts --label parts/0.parquet --id 10"
    )
    trial.hold_changed(questions)


def notes_and_streams(trial: Trial) -> None:
    inputs = trial.inputs
    inputs.write("app.log", inputs.text(300))
    inputs.write("other.log", inputs.text(50))
    other = trial.write_neighbour("other.log --note theirs=1")
    trial.write("add app.log --note offset=300 --note 'two words=a\tb=é'", "note gone soon")
    trial.write(f"note long {inputs.letters('abc', 9000)}", "note gone --remove")
    trial.write("add - --name piped", stdin=inputs.text(200))
    trial.write("add - --name live --commit-every 60", stdin=inputs.text(200))
    questions = TEXT + found("note", "note --json", "note offset", "note long", "export live")
    questions += unmatched("note gone")
    trial.hold([*questions, Question("note theirs", of_directory=True)])

    trial.write("note offset 301", f"merge {other}", "note 'two words' --remove")
    trial.write("add - --name live --append --commit-every 60", stdin=inputs.text(20))
    trial.write("add - --name piped --update", stdin=inputs.text(20))
    trial.hold_changed(questions + found("note theirs"))


def sources(trial: Trial) -> None:
    """Logs that grow and rotate, and a tree whose files come and go."""
    inputs = trial.inputs

    def grow(name: str) -> None:
        inputs.write(name, (inputs.directory / name).read_text() + inputs.text(100))

    def rotate(number: int) -> None:
        log = inputs.directory / "logs/app.log"
        inputs.write(f"logs/app.log.{number}.gz", gzip.compress(log.read_bytes()))
        inputs.write("logs/app.log", inputs.text(800))

    def edit(number: int) -> None:
        inputs.write(f"tree/src/f{number}.rs", inputs.text(9))
        inputs.write(f"tree/src/new{number}.rs", inputs.text(9))
        (inputs.directory / f"tree/src/f{number + 1}.rs").unlink()

    for name in ["logs/app.log", "logs/web.log", "single.log"]:
        inputs.write(name, inputs.text(800))
    for name in [*(f"src/f{number}.rs" for number in range(40)), ".hidden.rs", "A.MD", "a.py"]:
        inputs.write(f"tree/{name}", inputs.text(12))
    inputs.write("tree/big.rs", inputs.text(400))
    trial.write("add logs single.log", "add tree --hidden -T py --max-filesize 8K")
    trial.write("add tree --name prose --iglob '*.md'", "add tree --name scripts -t py")
    grow("logs/web.log")
    rotate(1)
    edit(1)
    trial.write("update")
    questions = TEXT + found(
        "list tree",
        "list logs",
        "query zebra --paths",
        "query zebra tree/src single.log",
        "query zebra --paths --vimgrep -g 'tree/src/f1*'",
        "query zebra -t rust -l",
        "export logs --label logs/web.log",
    )
    grow("single.log")
    edit(10)
    pending = unmatched("update --check", "update --check --json", "update tree --check")
    trial.hold(questions + pending + found("update logs --check") + refused("query a absent/"))

    rotate(2)
    trial.watch("update single.log --watch")
    trial.watch("update tree --watch --poll")
    grow("logs/web.log")
    trial.write("update")
    trial.hold_changed(questions + found("update --check"))


def molecules(trial: Trial) -> None:
    inputs = trial.inputs
    unit = inputs.dna(20_000)
    strains = {f"s{n}": unit[: 600 * n] + "A" + unit[600 * n + 1 :] for n in range(30)}
    inputs.write("strains.fa", fasta(strains))
    inputs.write("genome.fa", fasta({"chr1": inputs.dna(30_000), "chr2": inputs.dna(500)}))
    inputs.write("rna.fa", fasta({"r": inputs.dna(3000).replace("T", "U").replace("t", "u")}))
    inputs.write("mixed.fa", fasta({f"p{n}": inputs.protein() for n in range(99)} | {"d": unit}))
    inputs.write("named.fa", fasta({"p": MOTIF * 3}))
    inputs.write("sites.bed", "chr1\t37\t147\tsite\t0\t-\nchr2\t0\t9\n")
    trial.write("add strains.fa", "add genome.fa rna.fa mixed.fa")
    trial.write("add named.fa --molecule protein")
    questions = MOLECULES + found(
        "get genome.fa --fasta chr1:5990-6200 chr2 '{chr1}:29000'",
        "get genome.fa --regions sites.bed",
        "export mixed.fa",
    )
    trial.hold(questions)

    trial.write("remove strains.fa --id s3", "add rna.fa --name genome.fa --append")
    trial.hold_changed(questions)


def migrated(trial: Trial) -> None:
    """A store of the release before, whose old segments lie beside new ones."""
    inputs = trial.inputs
    for name in ["app.log", "kept.log", *(f"tree/f{number}.log" for number in range(30))]:
        inputs.write(name, inputs.text(40 if "/" in name else 3000))
    inputs.write("genome.fa", fasta({"chr1": inputs.dna(50_000), "p": inputs.protein()}))
    trial.write_with_previous("add app.log kept.log tree genome.fa", "remove kept.log --id 5..90")
    trial.require_format(trial.release.number - 1)
    inputs.write("tree/f3.log", inputs.text(10))
    inputs.write("new.log", inputs.text(100))
    trial.write("add tree --update", "add new.log --note after=migration", "remove app.log --id 7")
    trial.require_format(trial.release.number)
    questions = (
        TEXT + DNA + found("note", "query zebra --paths", "export kept.log --label kept.log")
    )
    trial.hold([*questions, *TEXT_FLAGS, *found("inspect app.log --json")])

    inputs.write("tree/f4.log", inputs.text(10))
    trial.write("update", "add new.log --name kept.log --append", "remove genome.fa --id p")
    trial.hold_changed(questions)


CASES = [shared_files, kept_columns, migrated, molecules, sources, pools, notes_and_streams]
