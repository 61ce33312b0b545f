"""Which inputs go into which shard, and the file that remembers it."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from fmstore import _native
from fmstore._errors import DamagedError, NewerFormatError

PLAN_FILE = "shards.json"
# Not a store, so that whatever reads the directory fails, and does not answer from a part of it.
UNFINISHED = "unfinished-build.fm"

_VERSION = 1
_PART_SUFFIXES = (".parquet", ".arrow", ".feather")
_CHOOSING_OPTIONS = ("glob", "iglob", "type", "type_not", "hidden", "max_filesize")


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()[:16]


@dataclasses.dataclass(frozen=True)
class Input:
    """A file or directory, which becomes one collection."""

    name: str
    path: str = dataclasses.field(compare=False)
    size: int
    stamp: str
    """Changes with its files' sizes and times, and with the options it is read by."""


@dataclasses.dataclass(frozen=True)
class Shard:
    inputs: tuple[Input, ...]

    @property
    def file(self) -> str:
        """Named after what it holds, so that a file which exists needs no further check."""
        return f"shard-{_digest([(item.name, item.stamp) for item in self.inputs])}.fm"


def _states(path: str, options: Mapping[str, object]) -> list[tuple[str, int, int]]:
    """The name, size and time of each file. Those left out count too, as ignore files are such."""
    if not os.path.isdir(path):
        stats = {"": os.stat(path)}
    else:
        found = (os.path.join(it, name) for it, _, names in os.walk(path) for name in names)
        stats = {os.path.relpath(file, path): os.lstat(file) for file in found}
        stats |= {str(it): Path(path, it).stat() for it in _native.files_under(path, options)}
    return sorted((file, stat.st_size, stat.st_mtime_ns) for file, stat in stats.items())


def _parts(name: str, path: str, options: Mapping[str, object]) -> list[tuple[str, str]]:
    """Each part of a dataset is an input, named by its label, so that shards can share them."""
    may_split = options.get("field") and not any(map(options.get, _CHOOSING_OPTIONS))
    files = _native.files_under(path, options) if may_split and os.path.isdir(path) else []
    if not files or not all(file.name.endswith(_PART_SUFFIXES) for file in files):
        return [(name, path)]
    return [(f"{name}/{file.as_posix()}", os.path.join(path, file)) for file in files]


def survey(paths: Sequence[str], options: Mapping[str, object]) -> list[Input]:
    """The inputs, with the names that one store of them all would give."""
    inputs = []
    named = zip(_native.collection_names(paths), paths, strict=True)
    for name, path in (part for whole in named for part in _parts(*whole, options)):
        files = _states(path, options)
        size = sum(size for _, size, _ in files)
        inputs.append(Input(name, str(Path(path).absolute()), size, _digest([files, options])))
    return inputs


def arrange(inputs: Sequence[Input], finished: Sequence[Shard], shard_bytes: int) -> list[Shard]:
    """Keeps the finished shards whose inputs are unchanged, and packs the rest in name order."""
    left = set(inputs)
    shards = [shard for shard in finished if left.issuperset(shard.inputs)]
    left.difference_update(item for shard in shards for item in shard.inputs)
    group: list[Input] = []
    size = 0
    for item in sorted(left, key=lambda item: item.name):
        if group and size + item.size > shard_bytes:
            shards.append(Shard(tuple(group)))
            group, size = [], 0
        group.append(item)
        size += item.size
    return [*shards, Shard(tuple(group))] if group else shards


def load(directory: Path) -> list[Shard]:
    """The shards that the last build set out to make; none if there was no build."""
    file = directory / PLAN_FILE
    try:
        plan = json.loads(file.read_bytes())
        if plan["version"] > _VERSION:
            raise NewerFormatError(f"{file}: written by a newer fmstore; upgrade to read it")
        return [Shard(tuple(Input(**item) for item in shard["inputs"])) for shard in plan["shards"]]
    except FileNotFoundError:
        return []
    except (ValueError, KeyError, TypeError) as error:
        raise DamagedError(f"{file}: not a list of shards ({error!r})") from None


def save(directory: Path, shards: Sequence[Shard]) -> None:
    rows = [{"file": shard.file, **dataclasses.asdict(shard)} for shard in shards]
    draft = directory / f"{PLAN_FILE}.tmp"
    with draft.open("w") as file:
        json.dump({"version": _VERSION, "shards": rows}, file, indent=1)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(directory / PLAN_FILE)
