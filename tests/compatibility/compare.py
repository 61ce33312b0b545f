"""Holds today's command line to the output of release 1, on stores that release 1 wrote."""

import argparse
import concurrent.futures
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from cases import CASES
from trial import Programs, Trial, TrialError


def run_case(case: Callable[[Trial], None], programs: Programs) -> Trial:
    with tempfile.TemporaryDirectory() as scratch:
        trial = Trial(programs, Path(scratch, case.__name__))
        try:
            case(trial)
        except TrialError as error:
            trial.failures.append(f"stopped: {error}")
    return trial


def main() -> int:
    cases = {case.__name__: case for case in CASES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release_1", type=Path, help="release 1's program")
    parser.add_argument("today", type=Path, help="the program to check")
    parser.add_argument("--case", action="append", choices=cases, help="only this one; repeats")
    arguments = parser.parse_args()
    programs = Programs(arguments.release_1.resolve(), arguments.today.resolve())
    if subprocess.check_output([programs.release_1, "--version"]) != b"fmstore 0.1.0\n":
        parser.error(f"{programs.release_1} is not release 1")

    names, has_failed = arguments.case or list(cases), False
    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        trials = pool.map(lambda name: run_case(cases[name], programs), names)
        for name, trial in zip(names, trials, strict=True):
            print(f"{name}: {trial.comparisons} comparisons, {len(trial.failures)} failed")
            for failure in trial.failures:
                print(f"  {failure}")
            sys.stdout.flush()
            has_failed |= bool(trial.failures)
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
