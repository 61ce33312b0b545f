"""The lazy results of a query."""

import importlib
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, Generic, Self, TypeVar

from fmstore._results import Hit, Match

R = TypeVar("R", Hit, Match)

_SHOWN_ROWS = 5
_SHOWN_CHARACTERS = 200


def _from_row(kind: type[R], row: tuple[Any, ...]) -> R:
    """The extension module gives the items of the tuple, then the field and the payload."""
    result: R = tuple.__new__(kind, row[:-2])
    if row[-2] is not None or row[-1] is not None:
        result.field, result.payload = row[-2:]
    return result


class Results(Iterator[R], Generic[R]):
    """An iterator of hits or matches. Showing it takes none of them away."""

    def __init__(self, kind: type[R], rows: Iterable[tuple[Any, ...]]) -> None:
        self._kind: type[R] = kind
        self._rows = iter(rows)
        self._ahead: list[tuple[Any, ...]] = []

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> R:
        return _from_row(self._kind, self._ahead.pop(0) if self._ahead else next(self._rows))

    def __repr__(self) -> str:
        self._ahead += itertools.islice(self._rows, _SHOWN_ROWS + 1 - len(self._ahead))
        lines = [_shortened(repr(_from_row(self._kind, row))) for row in self._ahead[:_SHOWN_ROWS]]
        lines += ["..."] * (len(self._ahead) > _SHOWN_ROWS)
        body = "".join(f"\n  {line}" for line in lines) or " none left"
        return f"<fmstore.Results:{body}>"

    def to_dict(self) -> dict[str, list[Any]]:
        """Takes the rest, as columns. Text is decoded, and each kept value is `kept.NAME`."""
        results = list(self)
        names = self._kind._fields
        columns: dict[str, list[Any]] = {
            name: [getattr(it, name) for it in results] for name in names
        }
        if "text" in columns:
            columns["text"] = [text.decode(errors="replace") for text in columns["text"]]
        # A column has one type.
        if len(set(map(type, columns["id"]))) > 1:
            columns["id"] = list(map(str, columns["id"]))
        if any(result.field is not None for result in results):
            columns["field"] = [result.field for result in results]
        kept = [result.kept or {} for result in results]
        for name in dict.fromkeys(itertools.chain.from_iterable(kept)):
            columns[f"kept.{name}"] = [values.get(name) for values in kept]
        if any(result.payload and not values for result, values in zip(results, kept, strict=True)):
            columns["payload"] = [result.payload for result in results]
        return columns

    def to_pandas(self) -> Any:
        """`to_dict` as a pandas data frame."""
        return importlib.import_module("pandas").DataFrame(self.to_dict())

    def to_polars(self) -> Any:
        """`to_dict` as a polars data frame."""
        return importlib.import_module("polars").DataFrame(self.to_dict(), strict=False)

    def to_arrow(self) -> Any:
        """`to_dict` as a pyarrow table."""
        return importlib.import_module("pyarrow").table(self.to_dict())


def _shortened(line: str) -> str:
    return line if len(line) <= _SHOWN_CHARACTERS else line[:_SHOWN_CHARACTERS] + "..."
