"""Takes release 1 and today's build through one case, side by side."""

import dataclasses
import json
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from answers import Answer, difference
from inputs import Inputs
from questions import ANY_STORE, OUTPUT_DIRECTORY, Question, write_probes

_TIMEOUT_SECONDS = 300
_ZSTD_DICTIONARY_MAGIC = bytes.fromhex("37a430ec")
# The first release that reads format 2.
_NEEDED_RELEASE = "0.2.0"


class TrialError(Exception):
    """The case cannot go on, or would not test what it is meant to."""


@dataclasses.dataclass(frozen=True)
class Programs:
    release_1: Path
    today: Path


class Trial:
    """A case calls `write` and `hold`, then `write` again and `hold_changed`.

    Release 1 alone writes the reference. Today's build writes the candidate: at first from
    nothing, and after `hold` on a copy of the reference.
    """

    def __init__(self, programs: Programs, directory: Path) -> None:
        self.inputs = Inputs(directory)
        self.failures: list[str] = []
        self.comparisons = 0
        self._programs = programs
        self._reference = directory / "reference/store.fm"
        self._candidate = directory / "candidate/store.fm"
        for store in [self._reference, self._candidate]:
            store.parent.mkdir(parents=True)
        write_probes(self.inputs)

    def write(self, *commands: str) -> None:
        """Makes each change to both stores, and compares the summaries."""
        for command in commands:
            words = [*shlex.split(command), "--json"]
            old = self._require(self._programs.release_1, self._reference, words)
            new = self._require(self._programs.today, self._candidate, words)
            self._note("writing", command, difference(words, old, new, is_same_file=False))

    def write_neighbour(self, paths: str) -> str:
        """Has release 1 put a store of `paths` beside both stores, and gives a path to it."""
        neighbour = self._reference.with_name("neighbour.fm")
        self._require(self._programs.release_1, neighbour, ["add", *shlex.split(paths)])
        shutil.copy(neighbour, self._candidate.parent)
        return shlex.quote(str(neighbour))

    def require_segments(self, name: str, least: int) -> None:
        listing = self._require(self._programs.release_1, self._reference, ["list", "--json"])
        segments = {row["name"]: row["segments"] for row in map(json.loads, listing.output.split())}
        if segments[name] < least:
            raise TrialError(f"{name} has {segments[name]} segments, and needs {least}")

    def require_dictionaries(self, least: int) -> None:
        count = self._reference.read_bytes().count(_ZSTD_DICTIONARY_MAGIC)
        if count < least:
            raise TrialError(f"the store has {count} zstd dictionaries, and needs {least}")

    def hold(self, questions: list[Question]) -> None:
        """Compares the answers from release 1's store as it is, compacted, and written anew."""
        expected = self._expect(questions)
        before = self._reference.read_bytes()
        self._compare("read in place", expected, self._reference)
        if self._reference.read_bytes() != before:
            raise TrialError("reading changed release 1's store")
        self._compare("written anew", expected, self._candidate)
        shutil.copy(self._reference, self._candidate)
        self._require(self._programs.today, self._candidate, ["compact"])
        self._compare("compacted", expected, self._candidate)
        shutil.copy(self._reference, self._candidate)

    def hold_changed(self, questions: list[Question]) -> None:
        """Compares the answers after each program has changed its copy of release 1's store."""
        expected = self._expect(questions)
        self._compare("changed", expected, self._candidate)
        self._require(self._programs.today, self._candidate, ["compact"])
        self._compare("changed and compacted", expected, self._candidate)

    def _expect(self, questions: list[Question]) -> dict[Question, Answer]:
        answers = {}
        for question in [*ANY_STORE, *questions]:
            answer = self._ask(self._programs.release_1, self._reference, question)
            if answer.status != question.status:
                raise TrialError(
                    f"release 1 gave status {answer.status} for {question}: {answer.message}"
                )
            answers[question] = answer
        return answers

    def _compare(self, stage: str, expected: dict[Question, Answer], store: Path) -> None:
        is_same_file = store == self._reference
        for question, old in expected.items():
            if is_same_file or question.words[0] != "inspect":
                new = self._ask(self._programs.today, store, question)
                fault = difference(question.words, old, new, is_same_file=is_same_file)
                self._note(stage, question.command, fault)
        if not is_same_file:
            self._check_refusal(stage, store)

    def _check_refusal(self, stage: str, store: Path) -> None:
        """Release 1 must neither read nor change a store that today's build has written to."""
        before = store.read_bytes()
        for words in [["count", "a"], ["add", "probe.txt"]]:
            answer = self._run(self._programs.release_1, store, words)
            fault = None
            if answer.status != 2 or _NEEDED_RELEASE not in answer.message:
                fault = f"not refused by naming {_NEEDED_RELEASE}: {answer}"
            elif store.read_bytes() != before:
                fault = "refused, but the file changed"
            self._note(stage, f"release 1's {words[0]}", fault)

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

    def _require(self, program: Path, store: Path, words: list[str]) -> Answer:
        answer = self._run(program, store, words)
        if answer.status != 0:
            command = shlex.join(words)
            raise TrialError(f"{program} {command:.100}: status {answer.status}: {answer.message}")
        return answer

    def _run(self, program: Path, store: Path, words: list[str]) -> Answer:
        done = subprocess.run(
            [program, words[0], store, *words[1:]],
            cwd=self.inputs.directory,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TIMEOUT_SECONDS,
        )
        return Answer(done.returncode, done.stdout, done.stderr.decode(errors="replace").strip())
