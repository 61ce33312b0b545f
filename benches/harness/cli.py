"""The command line of `benches/run`."""

import argparse
import os
import platform
import re
import shutil
import time
from pathlib import Path

from . import corpora, files, plot, report, results
from .bench import CORES, Bench, Section
from .process import GNU_TIME, BenchError, expect, say
from .programs import REPOSITORY, Programs
from .results import Result
from .sections import SECTIONS


def main() -> int:
    """Exit status: 0 even if targets were missed, 1 for a wrong answer or a failed section."""
    options = _parse()
    home = options.work / "quick" if options.quick else options.work
    try:
        if options.report:
            return _report(home)
        return _run(options, home)
    except (BenchError, OSError) as error:
        say(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="benches/run",
        description="Measure fmstore beside its peers, check the answers, and print the targets.",
        epilog=f"sections: {', '.join(SECTIONS)}",
    )
    option, work = parser.add_argument, REPOSITORY / "target" / "bench"
    option("--corpora", type=_path, metavar="DIR", help="fetched if missing (WORK/corpora)")
    option("--work", type=_path, metavar="DIR", default=work, help="for all output (target/bench)")
    option("--fmstore", type=_path, metavar="BIN", help="use this instead of a release build")
    option("--resident", type=_path, metavar="BIN", help="the same for `--bench resident`")
    option("--baseline", type=_path, metavar="BIN", help="an older fmstore to run beside it")
    option("--reuse-stores", action="store_true", help="keep the stores that those two last built")
    option("--only", type=_names, metavar="SECTION,...", default=list(SECTIONS))
    option("--corpus", type=_names, metavar="NAME,...", help="for `single`, `sizes` and `indexes`")
    option("--quick", action="store_true", help="tiny inputs: checks answers, not speed")
    option("--prepare", action="store_true", help="only fetch, build and fill the cache")
    option("--report", action="store_true", help="print the kept results and draw the plot")
    options = parser.parse_args()
    by_stem = {Path(name).stem: name for name in corpora.ALL}
    options.corpus = [by_stem.get(name, name) for name in options.corpus or corpora.ALL]
    for names, known in ((options.only, list(SECTIONS)), (options.corpus, list(corpora.ALL))):
        if unknown := [name for name in names if name not in known]:
            parser.error(f"unknown name '{unknown[0]}'; choose from {', '.join(known)}")
    return options


def _path(text: str) -> Path:
    return Path(text).resolve()


def _names(text: str) -> list[str]:
    return text.split(",")


def _run(options: argparse.Namespace, home: Path) -> int:
    sections = [SECTIONS[name] for name in options.only]
    bench = _set_up(options, home, sections)
    if options.prepare:
        return 0
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    done: list[Result] = []
    for section in sections:
        runs = []
        for corpus in _corpora_of(section, options.corpus) if section.is_per_corpus else [""]:
            runs.append(_run_one(bench, section, corpus))
            results.save(home / "results.json", runs[-1])
        print(report.markdown(runs), end="\n\n", flush=True)
        done += runs
    print(report.summary(done))
    return int(any(run.error or "WRONG" in run.verdicts() for run in done))


def _corpora_of(section: Section, chosen: list[str]) -> list[str]:
    return [name for name in section.corpora if name in chosen or not section.is_per_corpus]


def _set_up(options: argparse.Namespace, home: Path, sections: list[Section]) -> Bench:
    """Everything slow that is not a measurement, so that none of it runs beside one."""
    for tool in {GNU_TIME, *(tool for section in sections for tool in section.tools)}:
        expect(bool(shutil.which(tool)), f"{tool} is not installed; see benches/README.md")
    for program in filter(None, (options.fmstore, options.resident, options.baseline)):
        expect(bool(shutil.which(program)), f"{program} is not a program")
    home.mkdir(parents=True, exist_ok=True)
    needed = sorted({name for section in sections for name in _corpora_of(section, options.corpus)})
    directory = options.corpora or options.work / "corpora"
    corpora.fetch(directory, needed)
    if options.quick:
        corpora.shrink(directory, home / "corpora", needed)
        directory = home / "corpora"
    programs = Programs(options.work, options.fmstore, options.resident, options.baseline)
    bench = Bench(
        programs, directory, home / "cache", home / "scratch", options.quick, options.reuse_stores
    )
    for section in sections:
        for program in ("fmstore", *section.builds):
            getattr(programs, program)
        if section.prepare:
            section.prepare(bench)
    return bench


def _run_one(bench: Bench, section: Section, corpus: str) -> Result:
    say(f"{section.name} {corpus}")
    result = Result(section.name, corpus, time.strftime("%Y-%m-%d"), _machine())
    files.remove(bench.scratch)
    bench.scratch.mkdir()
    start = time.perf_counter()
    try:
        section.run(bench, result)
    except (BenchError, OSError, LookupError, ValueError) as error:
        # The last two come from output of the wrong shape. The other sections can still run.
        result.error = f"{type(error).__name__}: {error}"
        kept = bench.scratch.with_name("failed")
        files.remove(kept)
        bench.scratch.rename(kept)
        say(f"failed, with its files now in {kept}: {error}")
    else:
        files.remove(bench.scratch)
    result.seconds = time.perf_counter() - start
    return result


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}"


def _report(home: Path) -> int:
    kept = results.load(home / "results.json")
    expect(bool(kept), f"no results in {home}; run the benchmark first")
    order = ["", *corpora.ALL]
    kept.sort(key=lambda run: (list(SECTIONS).index(run.section), order.index(run.corpus)))
    print(report.markdown(kept), report.summary(kept), sep="\n\n")
    if picture := plot.svg(kept):
        (home / "size-speed.svg").write_text(picture, encoding="utf-8")
        say(f"wrote {home / 'size-speed.svg'}")
    return 0
