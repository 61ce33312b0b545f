"""Building a directory of stores, one Ray task for each."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

import ray

from fmstore import _native
from fmstore._arguments import path_list, plain_options
from fmstore._errors import AlreadyExistsError, InvalidArgumentError, Notices, warn
from fmstore._options import FileOptions, Paths, StrPath
from fmstore.ray import _plan
from fmstore.ray._connect import connect, get

_RETRIES = 5
_LEAST_MEMORY = 64 << 20


def build(
    directory: StrPath,
    inputs: Paths,
    *,
    shard_bytes: int = 4 << 30,
    update: bool = False,
    threads: int = 1,
    memory: int | None = None,
    address: str | None = None,
    **options: Unpack[FileOptions],
) -> list[Path]:
    """Makes `directory` hold a collection for each input, and returns its store files.

    Run again, it builds only what is missing. `options` are those of `Store.add` that say how to
    read and index files.

    Args:
        shard_bytes: the bytes of input files for each shard. Only a folder of Parquet or
            Arrow parts is split, into a collection for each.
        update: allow dropping finished shards whose inputs have changed or are not listed.
        threads: the cores that each task reserves and uses.
        memory: the bytes that it does; by default its cores' share of half the free memory.
        address: a Ray cluster. If there is none, nor a connection, Ray is started locally.
    """
    directory, paths = Path(directory).expanduser().absolute(), path_list(inputs)
    plain = plain_options(options)
    _check_arguments(directory, paths, threads, plain)
    finished = [shard for shard in _plan.load(directory) if (directory / shard.file).exists()]
    surveyed = _plan.survey(paths, plain)
    shards = _plan.arrange(surveyed, finished, shard_bytes)
    stale = _stale_shards(directory, finished, shards, update)

    files = [directory / shard.file for shard in shards]
    missing = [shard for shard in shards if not (directory / shard.file).exists()]
    if missing or stale:
        connect(address)
        directory.mkdir(parents=True, exist_ok=True)
        (directory / _plan.UNFINISHED).write_text(
            "Run fmstore.ray.build again to finish this build.\n"
        )
        for shard in stale:
            (directory / shard.file).unlink()
    _plan.save(directory, shards)
    messages = _run_tasks(directory, missing, len(surveyed) > 1, threads, memory, plain)
    # A shard that was cut short, and then planned differently, has left its draft behind.
    for draft in directory.glob(".shard-*"):
        draft.unlink(missing_ok=True)
    (directory / _plan.UNFINISHED).unlink(missing_ok=True)
    # Last, since a filter may turn a warning into an exception.
    warn(messages)
    return files


def _check_arguments(
    directory: Path, paths: Sequence[str], threads: int, options: Mapping[str, object]
) -> None:
    if unknown := options.keys() - FileOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument '{min(unknown)}'")
    if not paths:
        raise InvalidArgumentError("there are no inputs")
    if threads < 1:
        raise InvalidArgumentError("threads must be at least 1")
    resolved = directory.resolve()
    for path in paths:
        if resolved.is_relative_to(Path(path).resolve()):
            raise InvalidArgumentError(f"{directory}: lies within the input {path}")


def _stale_shards(
    directory: Path, finished: Sequence[_plan.Shard], shards: Sequence[_plan.Shard], update: bool
) -> list[_plan.Shard]:
    """The finished shards that must go, if they may."""
    known = {_plan.UNFINISHED, *(shard.file for shard in [*finished, *shards])}
    for file in _native.stores_in(directory) if directory.is_dir() else []:
        if file.name not in known:
            raise AlreadyExistsError(f"{file}: not of this build; move it or use another directory")
    wanted = set(shards)
    stale = [shard for shard in finished if shard not in wanted]
    if stale and not update:
        inputs = {item for shard in shards for item in shard.inputs}
        changed = next(item for item in stale[0].inputs if item not in inputs)
        raise AlreadyExistsError(
            f"{directory}: holds {changed.path}, which is not listed now, or has another name, "
            "other contents or other options; pass update=True to make the directory follow"
        )
    return stale


def _run_tasks(
    directory: Path,
    shards: Sequence[_plan.Shard],
    has_several_inputs: bool,
    threads: int,
    memory: int | None,
    options: Mapping[str, object],
) -> Notices:
    task = ray.remote(_build_shard).options(num_cpus=threads, memory=memory, max_retries=_RETRIES)
    # A retry may find the shard made already, by a worker that was lost before it could report.
    settings = {**options, "mode": "replace", "threads": threads, "memory": memory}
    tasks = [
        task.remote(str(directory / shard.file), shard, has_several_inputs, settings)
        for shard in shards
    ]
    try:
        # One bad input does not hold up the other shards.
        if tasks:
            ray.wait(tasks, num_returns=len(tasks), fetch_local=False)
    except BaseException:
        for running in tasks:
            ray.cancel(running)
        raise
    return [message for done in tasks for message in get(done)]


def _build_shard(
    file: str, shard: _plan.Shard, has_several_inputs: bool, options: dict[str, object]
) -> Notices:
    """The file gets its name only when it is complete."""
    if options["memory"] is None:
        context = ray.get_runtime_context()
        node = next(node for node in ray.nodes() if node["NodeID"] == context.get_node_id())
        share = context.get_assigned_resources()["CPU"] / node["Resources"]["CPU"]
        memory = max(int(_native.available_memory() / 2 * share), _LEAST_MEMORY)
        options = {**options, "memory": memory}
    named = [(item.name, item.path) for item in shard.inputs]
    return _native.add_named(file, named, has_several_inputs, options)
