"""What a command gave, and whether two answers are the same."""

import dataclasses
import itertools
import json
import re

# `bytes_printed` grows when an object gains a key.
_UNSTABLE_KEYS = {"elapsed", "elapsed_total", "bytes_printed"}
_STORAGE_KEYS = {"stored_bytes", "segments"}
_STORED_BYTES_COLUMN = 3
_NUMBERED_LINE = re.compile(rb"(?P<label>.+?)(?P<mark>[-:])(?P<number>\d+)(?P=mark)")


@dataclasses.dataclass(frozen=True)
class Answer:
    status: int
    output: bytes
    message: str
    """Standard error, whose wording is not promised."""
    files: dict[str, bytes] = dataclasses.field(default_factory=dict)


def difference(words: list[str], old: Answer, new: Answer, *, is_same_file: bool) -> str | None:
    """How `new` departs from `old`. Sizes and segments count only if both read the same file."""
    if new.status != old.status:
        return f"status {old.status} became {new.status}: {new.message}"
    if new.files != old.files:
        name, _ = min(old.files.items() ^ new.files.items())
        return f"the file {name} differs"
    if new.output == old.output:
        return None
    if "-C1" in words and _lacks_only_context_of_other_files(old.output, new.output):
        return None
    lines = itertools.zip_longest(old.output.split(b"\n"), new.output.split(b"\n"))
    for number, (was, now) in enumerate(lines, 1):
        if was != now and not (was and now and _is_allowed(words, was, now, is_same_file)):
            return f"line {number}\n    was: {was!r:.600}\n    now: {now!r:.600}"
    return None


def _lacks_only_context_of_other_files(old: bytes, new: bytes) -> bool:
    """Releases 1 and 2 took context from another file of the same label.

    Line numbers jump where such files meet, so `new` may lack the context on either side of a jump.
    """
    lines = old.split(b"\n")
    strays = set()
    for first, second in itertools.pairwise(map(_NUMBERED_LINE.match, lines)):
        if first and second and first["label"] == second["label"]:
            is_jump = int(first["number"]) + 1 != int(second["number"])
            strays |= {it.string for it in (first, second) if is_jump and it["mark"] == b"-"}
    lacking = strays - set(new.split(b"\n"))
    was, now = ([it for it in side.split(b"\n") if it != b"--"] for side in (old, new))
    return bool(lacking) and [line for line in was if line not in lacking] == now


def _with_carriage_returns(old: object, new: object) -> object:
    """`old` with the offset of `new`, if that only adds the CRs that releases 1 and 2 left out."""
    match old, new:
        case {"data": {"absolute_offset": int(was), "line_number": int(line)} as data}, {
            "data": {"absolute_offset": int(now)}
        } if isinstance(old, dict) and was < now < was + line:
            return {**old, "data": {**data, "absolute_offset": now}}
    return old


def _is_allowed(words: list[str], was: bytes, now: bytes, is_same_file: bool) -> bool:
    if "--json" in words:
        ignored = _UNSTABLE_KEYS if is_same_file else _UNSTABLE_KEYS | _STORAGE_KEYS
        try:
            old, new = json.loads(was), json.loads(now)
            return _extends(_with_carriage_returns(old, new), new, ignored)
        except ValueError:
            return False
    if words == ["list"] and not is_same_file:
        return _without_size(was) == _without_size(now)
    return False


def _without_size(row: bytes) -> list[bytes]:
    return [cell for column, cell in enumerate(row.split(b"\t")) if column != _STORED_BYTES_COLUMN]


def _extends(old: object, new: object, ignored: set[str]) -> bool:
    """Equal, but that objects may gain keys, and the values of `ignored` keys may change."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() <= new.keys() and all(
            key in ignored or _extends(value, new[key], ignored) for key, value in old.items()
        )
    if isinstance(old, list) and isinstance(new, list):
        pairs = zip(old, new, strict=False)
        return len(old) == len(new) and all(_extends(was, now, ignored) for was, now in pairs)
    return type(old) is type(new) and old == new
