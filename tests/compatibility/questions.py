"""Commands that only read. Each is written without the program and the store."""

import dataclasses
import shlex

from inputs import MOTIF, MOTIF_REVERSED, PEPTIDE, SENTENCE, Inputs, fasta

# Stands for a new directory, whose files become part of the answer.
OUTPUT_DIRECTORY = "OUTPUT_DIRECTORY"


@dataclasses.dataclass(frozen=True)
class Question:
    command: str
    status: int = 0
    """What the release must exit with, so that a mistyped question cannot pass by failing twice."""
    of_directory: bool = False
    """Whether to ask the store's directory, and not the store."""

    @property
    def words(self) -> list[str]:
        return shlex.split(self.command)


def found(*commands: str) -> list[Question]:
    return [Question(command) for command in commands]


def unmatched(*commands: str) -> list[Question]:
    return [Question(command, status=1) for command in commands]


def refused(*commands: str) -> list[Question]:
    return [Question(command, status=2) for command in commands]


def write_probes(inputs: Inputs) -> None:
    """The files that the questions name."""
    inputs.write("patterns.txt", "zebra\n\nconnection reset\ncafé\n~absent~\nerrors\n")
    inputs.write("probe.txt", f"so {SENTENCE}, they say\n~absent~\n{SENTENCE[4:30]}\n")
    inputs.write("probe.fa", fasta({"whole": f"TT{MOTIF}TT", "back": MOTIF_REVERSED}))


ANY_STORE = [
    # Verifying takes longer than all other questions together, so it is asked in one form only.
    *found("list", "list --json", "verify --json"),
    *unmatched("query ~absent~", "count ~absent~", "locate ~absent~"),
    *refused("get absent 1", "list absent", "export absent", "count a --in absent", "query -E ("),
]

TEXT = found(
    "query zebra",
    "query error --json",
    "query -i été -b",
    "query -E 'conn\\w+ (reset|timeout)' -o",
    "query timeout -C1",
    "query error -c",
    "count e",
    "count -f patterns.txt --by-collection",
    "locate reset",
    "next error",
    "overlap probe.txt",
)

TEXT_FLAGS = found(
    "query e --limit 3000",
    "query '' -m 5",
    "query -S error",
    "query -S Error",
    "query -i -s ERROR",
    "query -F 'connection reset' -N -I",
    "query -E '^\\w{9} \\w{9}$'",
    "query -E -i 'CAFÉ$' --json",
    "query -e zebra -e café -n -H",
    "query -f patterns.txt",
    "query error --and reset --not timeout",
    "query -w error -o -b",
    f"query -x '{SENTENCE}'",
    "query -v e -c",
    "query -v e -m 4 -A1",
    "query zebra -B2 -A3 --json",
    "query zebra -l",
    "query zebra -l --json",
    "query error -c -o --json",
    "query zebra -q",
    "query zebra --heading --color always",
    "query zebra -g '*.log' -g '!b*'",
    "query zebra --in 'a*' -j 1",
    "query 'quick zebro' --mismatches 1",
    "query 'quik zebra jmps' --edits 2",
    "count -i café --json",
    "count -e error -e reset",
    "count -e conectiom --mismatches 1 -e timeoux",
    "count error --by-collection --json",
    "locate -i error --json",
    "locate -f patterns.txt",
    "locate e --limit 500 -g '*.log'",
    "locate quokko --mismatches 1",
    "next -i ERROR --json",
    "next --before reset",
    "overlap probe.txt --min-length 12 --json",
)

DNA = found(
    f"query {MOTIF}",
    f"query {MOTIF} --both-strands --json",
    f"query {MOTIF[:12]}{MOTIF[13:]} --edits 1",
    "query -E 'GATTACAG+CT{2}' -o -b",
    "query GATTACA -c",
    "count gattaca",
    "count NNNN --by-collection",
    "count ACGT --both-strands",
    f"count {MOTIF} --mismatches 2 --both-strands",
    "count -f probe.fa",
    "locate GATTACA",
    f"locate {MOTIF} --mismatches 1 --both-strands --json",
    "locate -f probe.fa --both-strands --bed",
    "next GATTAC",
    "next --before GATTAC",
    "overlap probe.fa",
)

PROTEIN = found(
    f"query {PEPTIDE}",
    "query -E 'MKW[VI]TF' --json",
    f"count {PEPTIDE.lower()}",
    f"locate {PEPTIDE[:-1]}W --mismatches 1",
    "locate WWW",
    "next MKW",
)
