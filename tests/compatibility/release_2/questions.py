"""Commands that only read, with the flags that came with release 2."""

from inputs import MOTIF, PEPTIDE, SENTENCE
from questions import found

TEXT_FLAGS = found(
    "query zebra --column",
    "query error --vimgrep --limit 200",
    "query error -M 40 --limit 200",
    "query zebra -M 20 --max-columns-preview",
    "query zebra -l -0",
    "query error --count-matches",
    "query ~absent~ --files-without-match",
    "query quokka --snippet 6",
    "query -i ZEBRA --snippet 3 --json",
    "query zebra --iglob '*.LOG'",
    "query zebra -t log",
    "query zebra -T txt -c",
    "count -E 'conn\\w+'",
    "count 'quik zebra' --edits 1",
    "count 'quick zebro' --mismatches 1 --exact 0..5",
    "locate -E 'ze[a-z]ra' --json",
    "locate 'lazy quoka' --edits 1",
    "overlap probe.txt --score",
    "overlap probe.txt --score --where 1 --json",
    "overlap probe.txt -i --min-length 12 --where 2",
)

ROWS = found(
    "query zebra --show-field",
    "query zebra --show url --show rank",
    "query error --json --limit 300",
    "query zebra --field title",
    "query zebra --field messages --snippet 4",
    "query error -C1 --limit 100",
    "query error -c",
    "count zebra --by-collection",
    "locate zebra --field title --json",
    "overlap probe.txt --where 3 --json",
    "overlap probes.jsonl --field q --field a --id-field id --score --json",
)

ROW_PROBES = f'{{"id": "p", "q": "so {SENTENCE}", "a": "~absent~"}}\n'

MOLECULES = found(
    f"locate {MOTIF} --both-strands",
    f"locate {MOTIF.replace('T', 'U')} --both-strands --json",
    "locate -d GATTRCAGGYTTNACC --both-strands --bed",
    "count -d GAUURCAGG --by-collection",
    f"locate -d {MOTIF[:9]}C{MOTIF[10:22]}NCG --mismatches 2 --exact 22..",
    f"locate {MOTIF[:12]}{MOTIF[13:]} --edits 2 --both-strands",
    "locate -E 'GATTACAG{1,2}CT' --both-strands",
    f"count -d {PEPTIDE[:6]}J{PEPTIDE[7:12]}X",
    f"query {MOTIF} --snippet 4",
    "overlap probe.fa --both-strands --where 3",
)
