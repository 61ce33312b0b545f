"""Takes a release and today's build through one case, side by side."""

import dataclasses
import json
import shlex
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path
from typing import Any

from answers import Answer, difference
from inputs import Inputs
from questions import ANY_STORE, OUTPUT_DIRECTORY, Question, write_probes
from releases import Release, format_of, parse_version

_TIMEOUT_SECONDS = 300
_ZSTD_DICTIONARY_MAGIC = bytes.fromhex("37a430ec")


class TrialError(Exception):
    """The case cannot go on, or would not test what it is meant to."""


@dataclasses.dataclass(frozen=True)
class Programs:
    release: Release
    today: Path
    previous: Release | None
    """The release before that one, whose stores it migrates."""


class Trial:
    """A case calls `write` and `hold`, then `write` again and `hold_changed`.

    The release alone writes the reference. Today's build writes the candidate: at first from
    nothing, and after `hold` on a copy of the reference.
    """

    def __init__(self, programs: Programs, directory: Path) -> None:
        self.inputs = Inputs(directory)
        self.failures: list[str] = []
        self.comparisons = 0
        self.release = programs.release
        self._programs = programs
        self._reference = directory / "reference/store.fm"
        self._candidate = directory / "candidate/store.fm"
        for store in [self._reference, self._candidate]:
            store.parent.mkdir(parents=True)
        write_probes(self.inputs)

    def write(self, *commands: str, stdin: str = "") -> None:
        """Makes each change to both stores, and compares the summaries."""
        for command in commands:
            words = [*shlex.split(command), "--json"]
            old = self._require(self.release.program, self._reference, words, stdin)
            new = self._require(self._programs.today, self._candidate, words, stdin)
            self._note("writing", command, difference(words, old, new, is_same_file=False))

    def watch(self, command: str) -> None:
        """As `write`, for a command that goes on. It is stopped after its first summary."""
        words = [*shlex.split(command), "--json"]
        old = self._run_to_first_line(self.release.program, self._reference, words)
        if old.status != 0 or not old.output:
            raise TrialError(f"the release's {command} gave {old}")
        new = self._run_to_first_line(self._programs.today, self._candidate, words)
        self._note("writing", command, difference(words, old, new, is_same_file=False))

    def write_with_previous(self, *commands: str) -> None:
        """Starts both stores as one that the release before this one has written."""
        if self._programs.previous is None:
            raise TrialError(f"the program of release {self.release.number - 1} is needed too")
        for command in commands:
            self._require(self._programs.previous.program, self._reference, shlex.split(command))
        shutil.copy(self._reference, self._candidate)

    def write_neighbour(self, paths: str) -> str:
        """Has the release put a store of `paths` beside both stores, and gives a path to it."""
        neighbour = self._reference.with_name("neighbour.fm")
        self._require(self.release.program, neighbour, ["add", *shlex.split(paths)])
        shutil.copy(neighbour, self._candidate.parent)
        return shlex.quote(str(neighbour))

    def require_segments(self, name: str, least: int) -> None:
        segments = {row["name"]: row["segments"] for row in self._rows("list")}
        if segments[name] < least:
            raise TrialError(f"{name} has {segments[name]} segments, and needs {least}")

    def require_shared_segment(self, name: str, other: str) -> None:
        """Two segments are taken for one if they have the same C table."""
        tables = [[row["c_table"] for row in self._rows("inspect", it)] for it in [name, other]]
        if not any(table in tables[1] for table in tables[0]):
            raise TrialError(f"{name} and {other} share no segment")

    def require_format(self, number: int) -> None:
        if (found := format_of(self._reference).number) != number:
            raise TrialError(f"the store has format {found}, and needs {number}")

    def require_dictionaries(self, least: int) -> None:
        count = self._reference.read_bytes().count(_ZSTD_DICTIONARY_MAGIC)
        if count < least:
            raise TrialError(f"the store has {count} zstd dictionaries, and needs {least}")

    def hold(self, questions: list[Question]) -> None:
        """Compares the answers from the release's store as it is, compacted and written anew."""
        expected = self._expect(questions)
        before = self._reference.read_bytes()
        self._compare("read in place", expected, self._reference)
        if self._reference.read_bytes() != before:
            raise TrialError("reading changed the release's store")
        self._compare("written anew", expected, self._candidate)
        self._check_release_on_candidate("written anew", expected)
        shutil.copy(self._reference, self._candidate)
        self._require(self._programs.today, self._candidate, ["compact"])
        self._compare("compacted", expected, self._candidate)
        self._check_release_on_candidate("compacted", {})
        shutil.copy(self._reference, self._candidate)

    def hold_changed(self, questions: list[Question]) -> None:
        """Compares the answers after each program has changed its copy of the release's store."""
        expected = self._expect(questions)
        self._compare("changed", expected, self._candidate)
        self._check_release_on_candidate("changed", expected)
        self._require(self._programs.today, self._candidate, ["compact"])
        self._compare("changed and compacted", expected, self._candidate)
        self._check_release_on_candidate("changed and compacted", {})

    def _rows(self, *words: str) -> list[dict[str, Any]]:
        answer = self._require(self.release.program, self._reference, [*words, "--json"])
        return [json.loads(line) for line in answer.output.splitlines()]

    def _expect(self, questions: list[Question]) -> dict[Question, Answer]:
        answers = {}
        for question in [*ANY_STORE, *questions]:
            answer = self._ask(self.release.program, self._reference, question)
            if answer.status != question.status:
                raise TrialError(
                    f"the release gave status {answer.status} for {question}: {answer.message}"
                )
            answers[question] = answer
        return answers

    def _check_release_on_candidate(self, stage: str, expected: dict[Question, Answer]) -> None:
        """The release must give these answers from its own format, and refuse any other."""
        written = format_of(self._candidate)
        if written.number == format_of(self._reference).number:
            self._compare(f"{stage}, read back", expected, self._candidate, self.release.program)
        else:
            self._check_refusal(stage, self._candidate, written.first_reader)

    def _compare(
        self, stage: str, expected: dict[Question, Answer], store: Path, program: Path | None = None
    ) -> None:
        is_same_file = store == self._reference
        for question, old in expected.items():
            if is_same_file or question.words[0] != "inspect":
                new = self._ask(program or self._programs.today, store, question)
                fault = difference(question.words, old, new, is_same_file=is_same_file)
                self._note(stage, question.command, fault)

    def _check_refusal(self, stage: str, store: Path, needed: str) -> None:
        """The release must neither read nor change a store of a later format."""
        if parse_version(needed) <= self.release.version:
            raise TrialError(f"{stage}: the format is new, but says that {needed} reads it")
        before = store.read_bytes()
        for words in [["count", "a"], ["add", "probe.txt"]]:
            answer = self._run(self.release.program, store, words)
            fault = None
            if answer.status != 2 or needed not in answer.message:
                fault = f"not refused by naming {needed}: {answer}"
            elif store.read_bytes() != before:
                fault = "refused, but the file changed"
            self._note(stage, f"the release's {words[0]}", fault)

    def _note(self, stage: str, command: str, fault: str | None) -> None:
        self.comparisons += 1
        if fault is not None:
            self.failures.append(f"{stage}: {command:.100}: {fault}")

    def _ask(self, program: Path, store: Path, question: Question) -> Answer:
        store = store.parent if question.of_directory else store
        if OUTPUT_DIRECTORY not in question.words:
            return self._run(program, store, question.words)
        with tempfile.TemporaryDirectory(dir=self.inputs.directory) as output:
            words = [output if word == OUTPUT_DIRECTORY else word for word in question.words]
            answer = self._run(program, store, words)
            paths = filter(Path.is_file, Path(output).rglob("*"))
            files = {str(path.relative_to(output)): path.read_bytes() for path in paths}
        return dataclasses.replace(answer, files=files)

    def _require(self, program: Path, store: Path, words: list[str], stdin: str = "") -> Answer:
        answer = self._run(program, store, words, stdin)
        if answer.status != 0:
            command = shlex.join(words)
            raise TrialError(f"{program} {command:.100}: status {answer.status}: {answer.message}")
        return answer

    def _run(self, program: Path, store: Path, words: list[str], stdin: str = "") -> Answer:
        done = subprocess.run(
            [program, words[0], store, *words[1:]],
            cwd=self.inputs.directory,
            input=stdin.encode(),
            capture_output=True,
            timeout=_TIMEOUT_SECONDS,
        )
        return Answer(done.returncode, done.stdout, done.stderr.decode(errors="replace").strip())

    def _run_to_first_line(self, program: Path, store: Path, words: list[str]) -> Answer:
        with subprocess.Popen(
            [program, words[0], store, *words[1:]],
            cwd=self.inputs.directory,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        ) as process:
            assert process.stdout is not None
            watchdog = threading.Timer(_TIMEOUT_SECONDS, process.kill)
            watchdog.start()
            line = process.stdout.readline()
            process.terminate()
            _, message = process.communicate()
            watchdog.cancel()
        return Answer(process.returncode, line, message.decode(errors="replace").strip())
