"""Columns as the frames of pandas, polars and pyarrow, none of which is left to guess a type."""

import importlib
import itertools
from collections.abc import Callable
from typing import Any

from fmstore._columns import ListOf, StructOf, Type, column_of, has_part, type_of
from fmstore._table import Table

_PANDAS_TYPES = {"int64": "int64", "uint64": "uint64", "float": "float64", "bool": "bool"}
_PANDAS_TYPES_WITH_NULLS = {"int64": "Int64", "uint64": "UInt64", "float": "float64"}


def to_pandas(table: Table) -> Any:
    pandas = importlib.import_module("pandas")

    def series(kind: Type, values: list[Any]) -> Any:
        if kind == "str":
            try:
                return pandas.Series(values, dtype=pandas.Series([""]).dtype)
            except UnicodeEncodeError:
                return pandas.Series(values, dtype=object)
        types = _PANDAS_TYPES_WITH_NULLS if None in values else _PANDAS_TYPES
        dtype = types.get(kind, object) if isinstance(kind, str) else object
        return pandas.Series(values, dtype=dtype)

    columns = {_escaped(name): series(*column) for name, column in table.items()}
    return pandas.DataFrame(columns)


def to_polars(table: Table) -> Any:
    polars = importlib.import_module("polars")
    scalars = {
        "null": polars.Null,
        "bool": polars.Boolean,
        "int64": polars.Int64,
        "uint64": polars.UInt64,
        "wide": polars.Int128,
        "float": polars.Float64,
        "str": polars.String,
        "bytes": polars.Binary,
    }

    def translate(kind: Type) -> Any:
        if isinstance(kind, ListOf):
            return polars.List(translate(kind.item))
        if isinstance(kind, StructOf):
            return polars.Struct({key: translate(field) for key, field in kind.fields.items()})
        return scalars[kind]

    def series(kind: Type, values: list[Any]) -> Any:
        dtype = polars.Object if has_part(kind, "mixed") else translate(kind)
        return polars.Series(values=values, dtype=dtype)

    return polars.DataFrame(_in_utf8(table, series))


def to_arrow(table: Table) -> Any:
    return importlib.import_module("pyarrow").table(_in_utf8(table, _arrow_array))


def _arrow_array(kind: Type, values: list[Any]) -> Any:
    pyarrow = importlib.import_module("pyarrow")
    if kind == "mixed":
        return _arrow_union(values)
    if isinstance(kind, str):
        aliases = {"float": "float64", "bytes": "binary"}
        is_wide = kind == "wide"
        exact = (
            pyarrow.decimal128(38) if is_wide else pyarrow.type_for_alias(aliases.get(kind, kind))
        )
        return pyarrow.array(values, exact)
    nulls = pyarrow.array([value is None for value in values], pyarrow.bool_())
    if isinstance(kind, ListOf):
        lists = [value or () for value in values]
        offsets = pyarrow.array([0, *itertools.accumulate(map(len, lists))], pyarrow.int32())
        items = _arrow_array(kind.item, list(itertools.chain.from_iterable(lists)))
        return pyarrow.ListArray.from_arrays(offsets, items, mask=nulls)
    if not kind.fields:
        return pyarrow.array(values, pyarrow.struct([]))
    fields = [
        _arrow_array(field, [value.get(key) if value else None for value in values])
        for key, field in kind.fields.items()
    ]
    return pyarrow.StructArray.from_arrays(fields, list(kind.fields), mask=nulls)


def _arrow_union(values: list[Any]) -> Any:
    pyarrow = importlib.import_module("pyarrow")
    if not values:
        return pyarrow.nulls(0)
    members: dict[str, list[Any]] = {}
    names, offsets = [], []
    for value in values:
        name = type(value).__name__ if isinstance(value, list | dict) else str(type_of([value], []))
        if name == "mixed":
            # Arrow has no type for an integer of over 38 digits.
            name, value = "str", str(value)
        names.append(name)
        offsets.append(len(members.setdefault(name, [])))
        members[name].append(value)
    return pyarrow.UnionArray.from_dense(
        pyarrow.array(map(list(members).index, names), pyarrow.int8()),
        pyarrow.array(offsets, pyarrow.int32()),
        [_arrow_array(*column_of(member, [])) for member in members.values()],
        list(members),
    )


def _in_utf8(table: Table, build: Callable[[Type, list[Any]], Any]) -> dict[str, Any]:
    """Builds each column. Surrogates, as in the name of a file that is not UTF-8, get escapes."""

    def built(kind: Type, values: list[Any]) -> Any:
        has_text = has_part(kind, "str") or has_part(kind, "mixed")
        return build(kind, _escaped(values) if has_text else values)

    return {_escaped(name): built(*column) for name, column in table.items()}


def _escaped(value: Any) -> Any:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="backslashreplace").decode()
    if isinstance(value, list):
        return list(map(_escaped, value))
    if isinstance(value, dict):
        return {key: _escaped(item) for key, item in value.items()}
    return value
