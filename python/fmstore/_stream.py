"""The lazy results of a query."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, Self, TypeVar

from fmstore import _frames
from fmstore._results import Hit, Match
from fmstore._table import Table, table_of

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

    def __init__(
        self,
        kind: type[R],
        rows: Iterable[tuple[Any, ...]],
        sample: Callable[[], Iterable[tuple[Any, ...]]] = tuple,
    ) -> None:
        """`sample` gives some matches of the empty pattern, which show a frame its columns."""
        self._kind: type[R] = kind
        self._rows = iter(rows)
        self._sample = sample
        self._ahead: list[tuple[Any, ...]] = []

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> R:
        try:
            return _from_row(self._kind, self._ahead.pop(0) if self._ahead else next(self._rows))
        except StopIteration:
            # The sample would keep the store's file open.
            self._sample = tuple
            raise

    def __repr__(self) -> str:
        self._ahead += itertools.islice(self._rows, _SHOWN_ROWS + 1 - len(self._ahead))
        lines = [_shortened(repr(_from_row(self._kind, row))) for row in self._ahead[:_SHOWN_ROWS]]
        lines += ["..."] * (len(self._ahead) > _SHOWN_ROWS)
        body = "".join(f"\n  {line}" for line in lines) or " none left"
        return f"<fmstore.Results:{body}>"

    def to_dict(self) -> dict[str, list[Any]]:
        """Takes the rest, as columns. Text is decoded, and each kept value is `kept.NAME`."""
        return {name: column.values for name, column in self._table().items()}

    def to_pandas(self) -> Any:
        """`to_dict` as a pandas data frame."""
        return _frames.to_pandas(self._table())

    def to_polars(self) -> Any:
        """`to_dict` as a polars data frame."""
        return _frames.to_polars(self._table())

    def to_arrow(self) -> Any:
        """`to_dict` as a pyarrow table."""
        return _frames.to_arrow(self._table())

    def _table(self) -> Table:
        sample = [_from_row(Match, row) for row in self._sample()]
        return table_of(self._kind, list(self), sample)


def _shortened(line: str) -> str:
    return line if len(line) <= _SHOWN_CHARACTERS else line[:_SHOWN_CHARACTERS] + "..."
