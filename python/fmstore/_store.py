"""A store file, read and written in this process."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, Unpack

from fmstore import _arguments, _native
from fmstore._errors import InvalidArgumentError, Notices, warn
from fmstore._options import (
    AddOptions,
    Notes,
    Paths,
    RecordId,
    RunOptions,
    StrPath,
    Text,
    WriteOptions,
)
from fmstore._reader import Reader
from fmstore._results import Added, Change, Damage, Hit, Match, added_from_json

_IN_MEMORY = ":memory:"


def _pairs(notes: Notes | None) -> list[tuple[Text, Text | None]]:
    return list(notes.items()) if notes else []


def _running(options: RunOptions) -> RunOptions:
    """The extension module would take the options of `add` too, and do nothing with them."""
    for name in options.keys() - RunOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument '{name}'")
    return options


class Store(Reader):
    """A store as it was when opened, last changed through this object, or refreshed.

    Threads may share one. In a forked or unpickled copy it opens the file anew.
    """

    def __init__(
        self, path: StrPath | _native.Memory, *, create: bool = False, resident: int = 0
    ) -> None:
        """The same as `fmstore.open`."""
        self._path = _IN_MEMORY
        self._place: str | _native.Memory
        if isinstance(path, _native.Memory):
            self._place = path
        else:
            self._place = self._path = os.path.join(os.getcwd(), _arguments.path(path))
            if create:
                _native.create(self._path)
        self._resident = resident
        self._snapshot: _native.Snapshot | None = _native.Snapshot(self._place, resident)

    def __repr__(self) -> str:
        return f"<fmstore.Store {self._path!r}>"

    def __reduce__(self) -> tuple[object, ...]:
        if self._path == _IN_MEMORY:
            raise TypeError("a store in memory cannot be pickled; save it, and open the file")
        return functools.partial(Store, resident=self._resident), (self._path,)

    def _engine(self) -> _native.Snapshot:
        snapshot = self._snapshot
        if snapshot is None:
            raise InvalidArgumentError(f"{self._path}: the store is closed")
        if snapshot.is_inherited():
            snapshot = self._snapshot = _native.Snapshot(self._place, self._resident)
        return snapshot

    def refresh(self) -> None:
        """Takes in what others have written. Iterators keep the state that they started with."""
        # If another thread got in first, either may hold the later state, so look again.
        while True:
            old = self._engine()
            new = old.refreshed()
            if self._snapshot is old:
                self._snapshot = new
                return

    def close(self) -> None:
        """Lets go of the file and of resident memory, once no iterator needs them."""
        self._snapshot, self._place = None, self._path

    def generation(self, *, latest: bool = False) -> int:
        """A number that grows with every commit.

        Args:
            latest: not that of what this object shows, but of the store now. It is cheap to poll.
        """
        engine = self._engine()
        return _native.generation(self._place) if latest else engine.generation()

    def note(self, key: Text) -> bytes | None:
        """The value of a note, if there is one."""
        return self._engine().note(key)

    def notes(self) -> dict[str, bytes]:
        """All the notes."""
        return dict(self._engine().notes())

    def set_note(self, key: Text, value: Text | None, *, wait: float | None = None) -> None:
        """Sets a note, or with `None` removes it. `add` can set notes in its own commit."""
        with self._changing():
            _native.set_notes(self._place, [(key, value)], {"wait": wait})

    def save(self, path: StrPath) -> None:
        """Writes the store as it is now to a file. A store that is there is replaced."""
        self._engine()
        _native.save(self._place, _arguments.path(path))

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        self._engine()
        yield
        self.refresh()

    def add(
        self, paths: Paths, *, notes: Notes | None = None, **options: Unpack[AddOptions]
    ) -> Added:
        """Makes a collection of each file or directory; all or nothing.

        Warns of what could not be read, and of what may make searches miss.

        Options, beside those of `add_records`:
            name: put all the paths into one collection of this name.
            format: "lines", "files", "fasta", "fastq", "csv", "jsonl", "parquet", "arrow",
                "bracket" or "bwt".
            field, id_field: the columns or paths whose values are the records; that of their id.
            keep: the columns or paths, or "*", to store beside them; see `Match.kept`.
            delimiter: the byte that ends records, in place of a newline.
            separator, quote, escape: a table's dialect, each one byte; `quote` may be "none".
            skip_bad: pass over rows that cannot be parsed, and the end of a compressed file that
                is cut off, with a warning.
            molecule: "dna", "rna" or "protein"; by default the letters of sequences decide.
            encoding: for files that have no byte-order mark and are not UTF-8.
            hidden, no_ignore, binary, follow, max_filesize, glob, iglob, type, type_not: which
                files of a directory to take, as in ripgrep.
            archives: open the tar and zip files inside directories and archives too.
            rev: take each path for a Git repository, and add this revision, or these, as NAME@REV.
        """
        listed, plain = _arguments.path_list(paths), _arguments.plain_options(options)
        with self._changing():
            added, messages = _native.add_files(self._place, listed, _pairs(notes), plain)
        warn(messages)
        return added_from_json(added)

    def add_records(
        self,
        name: Text,
        records: Iterable[Text | tuple[RecordId, Text] | tuple[RecordId | None, Text, Text | None]],
        *,
        ids: Iterable[RecordId] | None = None,
        payloads: Iterable[Text | None] | None = None,
        notes: Notes | None = None,
        **options: Unpack[WriteOptions],
    ) -> Added:
        """Adds texts, numbered from 1, or tuples of id, text and perhaps payload; all or nothing.

        Options:
            ids, payloads: one for each text, as from other columns of its table.
            notes: small values to set in the same commit, such as how far an input has been read.
            mode: if the name exists, "new" fails; "append" adds, and "replace" or "update" drops
                the earlier records.
            profile: "default" or "compact".
            sample_rate: keep every Nth position; higher is smaller, and slower to locate.
            memory, threads: ceilings on the bytes and the cores that the build uses.
            wait: how many seconds to wait for another writer.
        """
        stream: Iterator[Any] = iter(_arguments.many(records, "records"))
        if ids is not None and payloads is not None:
            stream = zip(
                _arguments.many(ids, "ids"),
                stream,
                _arguments.many(payloads, "payloads"),
                strict=True,
            )
        elif ids is not None:
            stream = zip(_arguments.many(ids, "ids"), stream, strict=True)
        elif payloads is not None:
            stream = (
                (None, *pair)
                for pair in zip(stream, _arguments.many(payloads, "payloads"), strict=True)
            )
        with self._changing():
            added, messages = _native.add_records(self._place, name, stream, _pairs(notes), options)
        warn(messages)
        return added_from_json(added)

    def update(self, *names: Text, **options: Unpack[RunOptions]) -> Added:
        """Brings these collections, or all, in line with their sources, in one commit."""
        with self._changing():
            added, messages = _native.update(self._place, names, _running(options))
        warn(messages)
        return added_from_json(added)

    def changes(self, *names: Text) -> list[Change]:
        """The files that `update` would index or drop."""
        rows, messages = self._engine().changes(names)
        warn(messages)
        return [Change._make(row) for row in rows]

    def watch(
        self,
        *names: Text,
        on_update: Callable[[str, Added], object] | None = None,
        poll: bool = False,
        **options: Unpack[RunOptions],
    ) -> None:
        """Updates these collections, or all, whenever their sources change, until interrupted.

        Args:
            on_update: called after each commit, with a collection's name. Raising ends the watch.
            poll: look at the files every second, as network file systems need.
        """

        def updated(name: str, summary: tuple[str, Notices]) -> None:
            self.refresh()
            warn(summary[1])
            if on_update:
                on_update(name, added_from_json(summary[0]))

        self._engine()
        _native.watch(self._place, names, poll, updated, _running(options))

    def merge(
        self,
        others: Paths,
        *,
        collections: Text | Iterable[Text] = (),
        mode: Literal["new", "append", "replace"] = "new",
        **options: Unpack[RunOptions],
    ) -> int:
        """Copies in other stores' collections, or those that match; returns how many records."""
        paths, globs = _arguments.path_list(others), _arguments.text_list(collections, "globs")
        if isinstance(self._place, str):
            paths = list(map(str, _native.stores_to_merge(self._path, paths)))
        with self._changing():
            return _native.merge(self._place, paths, globs, {**_running(options), "mode": mode})

    def compact(
        self, profile: Literal["default", "compact"] | None = None, **options: Unpack[RunOptions]
    ) -> None:
        """Merges segments, purges removed records, shrinks the file, and converts to `profile`."""
        with self._changing():
            _native.compact(self._place, {**_running(options), "profile": profile})

    def verify(self) -> list[Damage]:
        """Checks every checksum and invariant of the file as it is now. Empty if all is well."""
        self._engine()
        return [Damage._make(row) for row in _native.verify(self._place)]

    def export(self, name: Text, label: Text | None = None) -> bytes:
        """The file that a collection came from, decompressed. Of several, `label` picks one."""
        return self._engine().export(name, label)

    def export_to(self, name: Text, directory: StrPath, *, force: bool = False) -> int:
        """Writes each file of a collection to `directory/LABEL`; returns their number."""
        count, notices = self._engine().export_to(name, _arguments.path(directory), force)
        warn(notices)
        return count

    def labels(self, name: Text) -> list[str]:
        """The labels of a collection, in order."""
        return self._engine().labels(name)

    def sources(self, name: Text) -> list[Path]:
        """The files and directories that a collection was added from."""
        return self._engine().sources(name)

    def path(self, found: Hit | Match) -> Path | None:
        """The path of a result's file from the working directory, if its label has just one."""
        return self._engine().path(found.collection, found.label)

    def remove(
        self,
        name: Text,
        *,
        label: Text | None = None,
        ids: Iterable[RecordId] | None = None,
        wait: float | None = None,
    ) -> int:
        """Removes a collection, one label of it, or some records; returns how many records.

        `ids` are looked for under `label`, which by default is the collection's name.
        """
        listed = None if ids is None else list(_arguments.many(ids, "ids"))
        with self._changing():
            return _native.remove(self._place, name, label, listed, {"wait": wait})


def open(path: StrPath, *, create: bool = False, resident: int = 0) -> Store:
    """Opens a store file, or for reading only, a directory of them as one.

    Args:
        create: make an empty store if there is none.
        resident: keep up to this many bytes in memory, indexes first, for faster queries.
    """
    return Store(path, create=create, resident=resident)


def in_memory(*, resident: int = 0) -> Store:
    """An empty store with no file, for tests and caches. `save` writes it out."""
    return Store(_native.Memory(), resident=resident)
