"""Gives a column of JSON values a type that holds each of them exactly."""

import dataclasses
import itertools
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, TypeAlias

# JSON has no such numbers, so kept values spell them as strings.
_NOT_FINITE = frozenset(["NaN", "Infinity", "-Infinity"])
_LARGEST_EXACT_IN_FLOAT = 2**53


@dataclasses.dataclass(frozen=True)
class ListOf:
    item: "Type"


@dataclasses.dataclass(frozen=True)
class StructOf:
    fields: dict[str, "Type"]


Scalar: TypeAlias = Literal["null", "bool", "int64", "uint64", "wide", "float", "str", "bytes"]
# A "wide" integer needs over 64 bits. No one type holds "mixed" values.
Type: TypeAlias = Scalar | Literal["mixed"] | ListOf | StructOf

_INTEGER_RANGES: dict[Scalar, range] = {
    "int64": range(-(2**63), 2**63),
    "uint64": range(2**64),
    "wide": range(1 - 10**38, 10**38),
}
_PLAIN: dict[type, Scalar] = {bool: "bool", str: "str", bytes: "bytes"}


class Column(NamedTuple):
    type: Type
    values: list[Any]


def column_of(values: list[Any], examples: list[Any]) -> Column:
    """`examples` are other values of the column. They settle only what `values` leave open."""
    kind = type_of(values, examples)
    if has_part(kind, "float"):
        values = [_with_floats(value, kind) for value in values]
    return Column(kind, values)


def type_of(values: list[Any], examples: list[Any]) -> Type:
    kinds = set(map(type, values)) - {type(None)}
    if not kinds:
        return type_of(examples, []) if examples else "null"
    if kinds == {list}:
        return ListOf(type_of(_items(values), _items(examples)))
    if kinds == {dict}:
        own, others = ([it for it in group if type(it) is dict] for group in (values, examples))
        return StructOf(
            {
                key: type_of([it.get(key) for it in own], [it.get(key) for it in others])
                for key in keys_of(own)
            }
        )
    if kinds <= {int, float, str} and all(it in _NOT_FINITE for it in values if type(it) is str):
        if kinds == {int}:
            return _integer_type([value for value in values if value is not None])
        if kinds != {str} or (examples and type_of(values + examples, []) == "float"):
            integers = (value for value in values if type(value) is int)
            is_exact = all(abs(value) <= _LARGEST_EXACT_IN_FLOAT for value in integers)
            return "float" if is_exact else "mixed"
    return _PLAIN.get(kinds.pop(), "mixed") if len(kinds) == 1 else "mixed"


def has_part(kind: Type, part: Type) -> bool:
    """Whether `kind` is `part`, or has it at any depth."""
    if isinstance(kind, ListOf):
        return has_part(kind.item, part)
    if isinstance(kind, StructOf):
        return any(has_part(field, part) for field in kind.fields.values())
    return kind == part


def keys_of(objects: Iterable[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(itertools.chain.from_iterable(objects)))


def _items(values: list[Any]) -> list[Any]:
    return [item for value in values if type(value) is list for item in value]


def _integer_type(values: list[int]) -> Type:
    least, most = min(values), max(values)
    for kind, held in _INTEGER_RANGES.items():
        if least in held and most in held:
            return kind
    return "mixed"


def _with_floats(value: Any, kind: Type) -> Any:
    if value is None:
        return None
    if isinstance(kind, ListOf):
        return [_with_floats(item, kind.item) for item in value]
    if isinstance(kind, StructOf):
        return {key: _with_floats(item, kind.fields[key]) for key, item in value.items()}
    return float(value) if kind == "float" else value
