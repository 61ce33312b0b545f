"""Times count_many from Python against the same call from Rust.

    pip install . && python benches/python_batch.py corpus.fm

Patterns are cut from the store's first records. The two take turns, and must agree.
"""

import argparse
import itertools
import random
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import fmstore


def cut_patterns(store: fmstore.Store, count: int, length: int) -> list[bytes]:
    hits = itertools.islice(store.search("", ids_only=True), 20_000)
    records = (store.get(hit.label, hit.id, 0, 1 << 20) for hit in hits)
    lines = [line for record in records for line in record.split(b"\n") if len(line) >= length]
    if not lines:
        raise SystemExit(f"the store has no record of {length} bytes")
    rng = random.Random(1)
    chosen = rng.choices(lines, weights=[len(line) for line in lines], k=count)
    return [line[(at := rng.randint(0, len(line) - length)) : at + length] for line in chosen]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("store", type=Path)
    parser.add_argument("--patterns", type=int, default=200_000)
    parser.add_argument("--length", type=int, default=20)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--resident", type=int, default=8 << 30, help="bytes; 0 reads the file")
    parser.add_argument("--profile", default="release", help="that of the installed package")
    arguments = parser.parse_args()

    store = fmstore.open(arguments.store, resident=arguments.resident)
    patterns = cut_patterns(store, arguments.patterns, arguments.length)
    seconds: dict[str, list[float]] = {"Rust": [], "Python": []}
    with tempfile.NamedTemporaryFile() as file:
        file.write(b"\n".join(patterns))
        file.flush()
        command = ["cargo", "bench", "--bench", "python_batch", "--profile", arguments.profile]
        command += ["--", str(arguments.store.absolute()), file.name, str(arguments.resident)]
        pipe, here = subprocess.PIPE, Path(__file__).parent
        with subprocess.Popen(command, cwd=here, stdin=pipe, stdout=pipe, text=True) as rust:
            assert rust.stdin and rust.stdout
            for _ in range(arguments.rounds):
                print(file=rust.stdin, flush=True)
                taken, total = rust.stdout.readline().split()
                seconds["Rust"].append(float(taken))
                start = time.perf_counter()
                counts = store.count_many(patterns)
                seconds["Python"].append(time.perf_counter() - start)
                if sum(counts) != int(total):
                    raise SystemExit(f"Python counted {sum(counts)}, Rust {total}")

    medians = {name: statistics.median(times) for name, times in seconds.items()}
    for name, median in medians.items():
        print(f"{name:6} {median / len(patterns) * 1e6:.3f} µs a pattern")
    print(f"ratio  {medians['Python'] / medians['Rust']:.2f}")


if __name__ == "__main__":
    main()
