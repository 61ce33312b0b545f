"""Holds today's command line to the output of each release, on stores that the release wrote."""

import argparse
import concurrent.futures
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import release_1.cases
import release_2.cases
from flags import listed_usages
from releases import Release
from trial import Programs, Trial, TrialError

# The cases that came with each release. Later releases are taken through them too.
CASES = {1: release_1.cases.CASES, 2: release_2.cases.CASES}


def run_case(case: Callable[[Trial], None], programs: Programs) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        trial = Trial(programs, Path(scratch, case.__name__))
        try:
            case(trial)
        except TrialError as error:
            trial.failures.append(f"stopped: {error}")
    return report(programs.release, case.__name__, trial.comparisons, trial.failures)


def compare_flags(release: Release, today: Path) -> bool:
    promised = listed_usages(release.program)
    failures = [f"gone: {usage}" for usage in sorted(promised - listed_usages(today))]
    if "query --json" not in promised:
        failures.append("the release's help was not understood")
    return report(release, "flags", len(promised), failures)


def report(release: Release, name: str, comparisons: int, failures: list[str]) -> bool:
    """Prints the outcome, and tells whether it is a pass."""
    title = f"release {release.number}, {name}: {comparisons} comparisons, {len(failures)} failed"
    print("\n  ".join([title, *failures]) + "\n", end="", flush=True)
    return not failures


def main() -> int:
    names = [case.__name__ for cases in CASES.values() for case in cases]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("today", type=Path, help="the program to check")
    parser.add_argument("releases", type=Path, nargs="+", help="the programs of releases")
    parser.add_argument("--case", action="append", choices=names, help="only this one; repeats")
    arguments = parser.parse_args()
    today = arguments.today.resolve()
    releases = {release.number: release for release in map(Release.of, arguments.releases)}
    if len(releases) < len(arguments.releases) or not releases.keys() <= CASES.keys():
        parser.error(f"give at most one program for each of the releases {list(CASES)}")

    passes = [compare_flags(release, today) for release in releases.values()]
    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        trials = [
            pool.submit(run_case, case, Programs(release, today, releases.get(number - 1)))
            for since, cases in CASES.items()
            for case in cases
            for number, release in releases.items()
            if since <= number and case.__name__ in (arguments.case or names)
        ]
    return int(not all(passes + [trial.result() for trial in trials]))


if __name__ == "__main__":
    sys.exit(main())
