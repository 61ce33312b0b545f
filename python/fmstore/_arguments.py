"""Tells one string from many.

Python lets much be iterated that is not meant to be: a string-like object gives its letters, and a
data frame the names of its columns. Either would be searched or stored without complaint.
"""

import array
import collections
import itertools
import math
import numbers
import os
from collections.abc import Iterable, Iterator, Mapping, Set, Sized, ValuesView
from typing import Any

from fmstore._options import Paths, Text

_REPEATING_OPTIONS = (
    "collections",
    "all_of",
    "none_of",
    "glob",
    "iglob",
    "type",
    "type_not",
    "field",
    "keep",
)
# These hold many values, even if each is a single letter.
_CONTAINERS = (list, tuple, collections.deque, collections.UserList, Set, ValuesView, Iterator)
# After this many single letters, an object of another kind is not taken for a container.
_LETTERS_TO_SEE = 64
_ROWS_AT_ONCE = 4096


def text(value: object) -> Text:
    """One string. The extension module calls this for what is not plainly `str` or `bytes`."""
    found = _read(value, "a string")
    if not isinstance(found, str | bytes):
        raise TypeError(f"expected str or bytes, not {type(value).__name__}")
    return found


def one_or_many(value: object, what: str) -> Text | Iterable[Any]:
    """One string, or an iterable whose items are yet to be checked."""
    # A vocabulary or a `Counter` can only stand for its keys.
    if isinstance(value, Mapping) and all(map(_is_number_or_none, value.values())):
        return value.keys()
    return _read(value, what)


def many(value: object, what: str) -> Iterable[Any]:
    """An iterable whose items are yet to be checked."""
    found = _read(value, f"an iterable of {what}")
    if isinstance(found, str | bytes):
        raise TypeError(f"expected an iterable of {what}, not one string; put it in a list")
    return found


def text_list(value: object, what: str) -> list[Text]:
    found = one_or_many(value, what)
    if isinstance(found, str | bytes):
        return [found]
    listed: list[Text] = []
    for item in found:
        try:
            listed.append(text(item))
        except TypeError as error:
            raise in_row(item, len(listed), error) from None
    return listed


def to_bytes(value: Text) -> bytes:
    return value.encode("utf-8", "surrogateescape") if isinstance(value, str) else bytes(value)


def path(value: object) -> str:
    """A leading `~` is the home directory, unless a file has just that name."""
    given = os.fsdecode(value if isinstance(value, os.PathLike) else text(value))
    return given if os.path.lexists(given) else os.path.expanduser(given)


def path_list(paths: Paths) -> list[str]:
    """One path or many, as a list."""
    if isinstance(paths, os.PathLike):
        return [path(paths)]
    found = one_or_many(paths, "paths")
    return [path(found)] if isinstance(found, str | bytes) else list(map(path, found))


def in_row(value: object, row: int, error: TypeError) -> TypeError:
    """The error for one of many values. The extension module calls this."""
    is_nan = isinstance(value, float) and math.isnan(value)
    if value is None or is_nan or type(value).__name__ in ("NAType", "NaTType"):
        return TypeError(
            f"row {row} is null; fill in or drop the nulls, as text must be str or bytes"
        )
    return TypeError(f"row {row}: {error}")


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, where each that repeats is a string or a list. It uses iterators up."""
    plain = dict(options)
    if plain.get("under") is not None:
        plain["under"] = path_list(plain["under"])
    for name in _REPEATING_OPTIONS:
        if plain.get(name) is not None:
            try:
                found = one_or_many(plain[name], "strings")
                plain[name] = found if isinstance(found, str | bytes) else list(map(text, found))
            except TypeError as error:
                error.add_note(f"in the option '{name}'")
                raise
    return plain


def _read(value: Any, what: str) -> Text | Iterable[Any]:
    if isinstance(value, (str, bytes, *_CONTAINERS)):
        return value
    kind = type(value).__name__
    if isinstance(value, bytearray) or (isinstance(value, memoryview) and _holds_bytes(value)):
        return bytes(value)
    if isinstance(value, array.array):
        return value.tounicode() if value.typecode in "uw" else value
    if isinstance(value, os.PathLike):
        raise TypeError(f"expected {what}, not {kind}; pass str(path), or what the file holds")
    if isinstance(value, Mapping):
        raise TypeError(
            f"expected {what}, not a mapping, which would give only its keys; "
            "pass one column, or its .keys(), .values() or .items()"
        )
    if _is_table(value):
        raise TypeError(f"expected {what}, not a whole {kind}; pass one column of it")
    # The scalars of Arrow and NumPy.
    if hasattr(type(value), "as_py"):
        return _read(value.as_py(), what)
    shape = getattr(value, "shape", None)
    if shape == () and isinstance(value.item(), str | bytes):
        return text(value.item())
    if shape == () or not (isinstance(value, Iterable) or hasattr(type(value), "__getitem__")):
        raise TypeError(f"expected {what}, not {kind}; text must be str or bytes")
    if hasattr(type(value), "to_pylist") and hasattr(type(value), "slice"):
        return _arrow_values(value)
    is_column = isinstance(shape, tuple) and hasattr(value, "dtype")
    return iter(value) if is_column else _string_or_items(value, what)


def _arrow_values(column: Any) -> Iterator[Any]:
    """Converting a slice at once is many times as fast as making each scalar."""
    for start in range(0, len(column), _ROWS_AT_ONCE):
        yield from column.slice(start, _ROWS_AT_ONCE).to_pylist()


def _string_or_items(value: Any, what: str) -> str | Iterator[Any]:
    """An object whose items are the letters of its `str`, such as Biopython's `Seq`, is that."""
    # It is iterated only once, since a second time may not start at the beginning.
    rest: Iterator[Any] = iter(value)
    head = []
    for item in itertools.islice(rest, _LETTERS_TO_SEE):
        head.append(item)
        if not _is_letter(item, type(value)):
            return itertools.chain(head, rest)
    whole = str(value)
    if isinstance(value, Sized):
        length = len(value)
    else:
        length = len(head) + sum(1 for _ in itertools.islice(rest, len(whole)))
    if len(whole) == length and whole.startswith("".join(map(str, head))):
        return whole
    if not head:
        return rest
    raise TypeError(
        f"expected {what}, not {type(value).__name__}, which gives single letters; "
        "pass a str or bytes if it is one string, or a list if each letter is meant"
    )


def _is_letter(item: object, owner: type) -> bool:
    return isinstance(item, (str, bytes, owner)) and isinstance(item, Sized) and len(item) == 1


def _is_table(value: object) -> bool:
    # A lazy frame may have no shape, or do work to find it, so the class is asked first.
    if _has_columns(type(value)):
        return True
    shape = getattr(value, "shape", None)
    return len(shape) > 1 if isinstance(shape, tuple) else _has_columns(value)


def _has_columns(value: object) -> bool:
    columns = getattr(value, "columns", None)
    return columns is not None and not callable(columns)


def _holds_bytes(view: memoryview) -> bool:
    return view.itemsize == 1 and view.ndim == 1


def _is_number_or_none(value: object) -> bool:
    return value is None or isinstance(value, numbers.Number)
