"""The stores that every release writes: how each is written and changed, and what it is asked.

A case is a function. Its `add`, `remove` and `merge` commands go to both programs.
A release lays out a segment of under 1 MiB differently, so the kinds of data come in both sizes.
"""

import bz2
import csv
import gzip
import io
import json
import lzma
import subprocess

from inputs import fasta
from questions import DNA, OUTPUT_DIRECTORY, PROTEIN, TEXT, TEXT_FLAGS, Question, found, refused
from trial import Trial


def large_text(trial: Trial) -> None:
    """Enough for several segments, each with a dictionary for its copy of the text."""
    trial.inputs.write("app.log", trial.inputs.text(110_000))
    trial.write("add app.log --memory 48M -j 1")
    trial.require_segments("app.log", 3)
    # From release 2 on, such text gets a dictionary of tokens, and not one of zstd.
    if trial.release.number == 1:
        trial.require_dictionaries(3)
    questions = [
        *TEXT,
        *TEXT_FLAGS,
        *found("export app.log", "get app.log 3 60000..60020 109990.."),
    ]
    trial.hold([*questions, *found("inspect app.log", "inspect app.log --json")])

    trial.inputs.write("more.log", trial.inputs.text(2000))
    trial.write("add more.log --name app.log --append", "remove app.log --id 1000 50000..50999")
    questions = TEXT + found("export app.log --label app.log", "get app.log 49990..51010")
    trial.hold_changed(questions + refused("get app.log 1000"))


def profiles(trial: Trial) -> None:
    options = {
        "a.log": "--profile compact",
        "b.log": "--sample-rate 5",
        "c.log": "--profile compact --sample-rate 200",
    }
    for name, flags in options.items():
        trial.inputs.write(name, trial.inputs.text(28_000 if name == "a.log" else 2000))
        trial.write(f"add {name} {flags}")
    questions = [*TEXT, *found("get a.log 3 7..40", "get c.log 3 --range 4..9 --json")]
    questions += found(*(f"export {name} --label {name}" for name in options))
    trial.hold([*questions, *TEXT_FLAGS, *found("inspect a.log --json", "inspect b.log --json")])

    trial.inputs.write("more.log", trial.inputs.text(500))
    trial.write("add more.log --name a.log --append", "remove c.log --id 100..1500")
    trial.inputs.write("b.log", trial.inputs.text(1500))
    trial.write("add b.log --update")
    trial.hold_changed(questions)


def nucleotides(trial: Trial) -> None:
    inputs = trial.inputs
    genome = {"chr1": inputs.dna(1_100_000), "chr2": inputs.dna(100_000), "empty": ""}
    inputs.write("genome.fa", fasta(genome))
    inputs.write("small.fna.gz", gzip.compress(fasta({"p": inputs.dna(80_000)}, 70).encode()))
    inputs.write("reads.fastq", inputs.fastq("read", 3000))
    inputs.write("rna.fa", fasta({"r": inputs.letters("ACGU", 5000) + "GAUUACA"}))
    trial.write("add genome.fa reads.fastq", "add small.fna.gz --profile compact", "add rna.fa")
    # Release 1 took the wrong complement for RNA, so that is asked only about one strand.
    questions = [Question(f"{question.command} --in '[gs]*' --in 'reads*'") for question in DNA]
    questions += found(
        "locate GAUUACA",
        "get genome.fa chr1 --range 219990..220100",
        "get reads.fastq read0 read2999 --json",
        "export genome.fa --label genome.fa",
        "export reads.fastq",
        "export small.fna.gz",
        "export rna.fa",
    )
    trial.hold([*questions, *found("inspect genome.fa --json")])

    inputs.write("extra.fa", fasta({"chr3": inputs.dna(20_000)}))
    trial.write("add extra.fa --name genome.fa --append")
    trial.write("remove genome.fa --id chr2", "remove reads.fastq --id read7 read200")
    trial.hold_changed(questions + refused("get genome.fa chr2"))


def proteins(trial: Trial) -> None:
    for name, count in [("all.faa", 5500), ("few.fasta", 200)]:
        sequences = {f"sp|P{number}": trial.inputs.protein() for number in range(count)}
        trial.inputs.write(name, fasta(sequences))
    trial.write("add all.faa")
    questions = PROTEIN + found("get all.faa 'sp|P1999' 'sp|P4'", "export all.faa --label all.faa")
    trial.hold(questions)

    trial.write("add few.fasta --profile compact", "remove all.faa --id 'sp|P5'")
    trial.hold_changed(questions)


def tables(trial: Trial) -> None:
    def write_table(name: str, separator: str, rows: int) -> None:
        table = io.StringIO()
        writer = csv.writer(table, delimiter=separator)
        writer.writerow(["key", "number", "summary"])
        for row, line in enumerate(trial.inputs.lines(rows)):
            text = f'{line}, "quoted"\nand more' if row % 50 == 9 else line
            writer.writerow([f"T-{row}", 7 * row, text])
        trial.inputs.write(name, table.getvalue())

    write_table("named.csv", ",", 3000)
    for name, separator in [("plain.csv", ";"), ("numbered.tsv", "\t"), ("raw.csv", ",")]:
        write_table(name, separator, 400)
    events = [
        json.dumps({"id": f"e{number}", "body": {"text": line or None}, "tags": [line[:9], 1.5]})
        for number, line in enumerate(trial.inputs.lines(1500))
    ]
    trial.inputs.write("events.jsonl", "\n".join(events) + "\n")
    trial.write(
        "add named.csv --field summary --id-field key",
        "add plain.csv --field Summary",
        "add numbered.tsv --field summary --id-field number --profile compact",
        "add raw.csv",
        "add raw.csv --name column --field 3",
        "add events.jsonl --field body.text --id-field id",
        "add events.jsonl --name tags --field tags.0",
    )
    names = ["named.csv", "plain.csv", "numbered.tsv", "raw.csv", "column", "events.jsonl", "tags"]
    questions = TEXT + found(
        "query '\"quoted\"' --json",
        "get named.csv T-9 T-2999",
        "get numbered.tsv 14 --json",
        "get events.jsonl e2",
        "get plain.csv 2..30",
        *(f"export {name}" for name in names),
    )
    trial.hold(questions)

    write_table("plain.csv", ";", 450)
    trial.write(
        "add plain.csv --field Summary --update",
        "add named.csv --field summary --id-field key --update",
        "remove named.csv --id T-2 T-1000",
        "remove events.jsonl --id e3",
    )
    trial.hold_changed(questions)


def encodings_and_formats(trial: Trial) -> None:
    def text(end: str = "\n") -> str:
        return trial.inputs.text(150, end)

    zstd = subprocess.run(["zstd", "-c"], input=text().encode(), capture_output=True, check=True)
    recognised = {
        "marked8.txt": text().encode("utf-8-sig"),
        "marked16.txt": text("\r\n").encode("utf-16"),
        "marked32.txt": text().encode("utf-32"),
        "unmarked16.txt": text().encode("utf-16-be"),
        "bytes.txt": text().encode("latin1"),
        "mixed.txt": (text("\r\n") + text() + "no line end").encode(),
        "mac.txt": text("\r").encode(),
        "empty.txt": b"",
        "members.gz": gzip.compress(text().encode()) + gzip.compress(text().encode()),
        "text.bz2": bz2.compress(text().encode()),
        "text.xz": lzma.compress(text().encode()),
        "text.zst": zstd.stdout,
    }
    bracketed = "".join(f"[{3 * n + 1}]{line}" for n, line in enumerate(trial.inputs.lines(150)))
    flagged = {
        "latin1.txt --encoding latin1": text().encode("latin1"),
        "japanese.txt --encoding shift_jis": "接続 error\n日本語の行\n".encode("shift_jis"),
        "zeros.txt --delimiter '\\0'": text("\0").encode(),
        "whole.txt --format files": text().encode(),
        "bracket.txt --format bracket": bracketed.encode("ascii", "ignore"),
        "every.bin --format files": b"bytes " + bytes(range(256)) * 3,
    }
    files = {arguments.split()[0]: data for arguments, data in (recognised | flagged).items()}
    for name, data in files.items():
        trial.inputs.write(name, data)
    trial.write(f"add {' '.join(recognised)}", *(f"add {arguments}" for arguments in flagged))
    questions = TEXT + found("query 日本語", "query caf --json", "get every.bin 1 --json")
    questions += found(*(f"export {name}" for name in files))
    trial.hold(questions)

    trial.write(
        "add mixed.txt --append",
        "add latin1.txt --encoding latin1 --update",
        "remove marked16.txt --id 1 20..29",
        "remove bracket.txt --id 4",
    )
    trial.hold_changed(questions)


def thousands_of_files(trial: Trial) -> None:
    def name(number: int) -> str:
        return f"tree/d{number % 40}/f{number}.{'log' if number % 3 else 'txt'}"

    def edit(first: int) -> None:
        for number in range(first, 3000, 97):
            trial.inputs.write(name(number), trial.inputs.text(5))
            (trial.inputs.directory / name(number + 1)).unlink()
            trial.inputs.write(name(number + 3000), trial.inputs.text(3))

    for number in range(3000):
        trial.inputs.write(name(number), trial.inputs.text(number % 7))
    odd_files = {".hidden": "zebra", ".ignore": "*.tmp", "a.tmp": "zebra", "a.o": "zebra\0\0\0\1"}
    for odd, content in {**odd_files, "sp ace/é\t.log": "zebra\n"}.items():
        trial.inputs.write(f"tree/{odd}", content)
    trial.write("add tree")
    edit(10)
    trial.write("add tree --update", "add tree/d1 --name logs -g '*.log' --profile compact")
    questions = TEXT + found(
        "list tree",
        "list logs --json",
        "query zebra -l -g 'tree/d3/**' -g '!*.txt'",
        "query e -m1 -B1 -b --limit 900",
        f"get {name(6)} 1..",
        f"export tree --label {name(6)}",
        f"export logs -o {OUTPUT_DIRECTORY}",
    )
    trial.hold([*questions, *found(f"export tree -o {OUTPUT_DIRECTORY}")])

    edit(20)
    trial.write("add tree --update", f"remove tree --label {name(5)}")
    trial.write(f"remove tree --label {name(6)} --id 2")
    trial.hold_changed(questions)


def many_collections(trial: Trial) -> None:
    names = [f"c{number}.log" for number in range(400)]
    for name in [*names, "x/same", "y/same"]:
        trial.inputs.write(name, trial.inputs.text(12))
    trial.write(f"add {' '.join(names[:390])} x/same y/same")
    trial.write(*(f"add {name}" for name in names[390:395]))
    questions = TEXT + found("query zebra --in 'c1?.log' --in 'y/*'", "export x/same")
    trial.hold(questions)

    trial.inputs.write("c7.log", trial.inputs.text(30))
    trial.write(f"add {' '.join(names[395:])}", "remove c12.log", "add c7.log --replace")
    trial.hold_changed(questions)


def long_history(trial: Trial) -> None:
    """Appends, removals and merges, with another store of the release in the same directory."""
    for name in ["a.log", "b.log", "gone.log", "other.log"]:
        trial.inputs.write(name, trial.inputs.text(1200))
    other = trial.write_neighbour("other.log b.log")
    trial.write("add a.log gone.log")
    for count in [300, 5, 40, 1, 700, 2]:
        trial.inputs.write("a.log", trial.inputs.text(count))
        trial.write("add a.log --append")
    trial.write(
        "remove a.log --id 1 17 400..450 1201..1500",
        "remove gone.log",
        f"merge {other} --in b.log",
        "remove b.log --id 10..900",
    )
    questions = TEXT + found("get a.log 390..460", "export a.log", "export b.log", "query '' -b")
    together = ["query zebra", "count error --by-collection", "list", "get other.log 3", "verify"]
    questions += [Question(command, of_directory=True) for command in together]
    trial.hold([*questions, *TEXT_FLAGS, *found("inspect a.log --json")])

    trial.write("add a.log --append", f"merge {other} --append", "remove a.log --id 2 2000..")
    trial.hold_changed(questions)


CASES = [
    large_text,
    thousands_of_files,
    nucleotides,
    profiles,
    many_collections,
    long_history,
    tables,
    encodings_and_formats,
    proteins,
]
