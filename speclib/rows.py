"""The form of every result."""

from collections.abc import Iterable, Sequence
from typing import Any


class Rows(list[dict[str, Any]]):
    """A list of dicts that knows its `columns` even when empty. `pandas.DataFrame` takes it."""

    def __init__(self, columns: Sequence[str], rows: Iterable[Sequence[Any]] = ()) -> None:
        self.columns: list[str] = []
        for name in columns:
            while name in self.columns:  # a join can give a name twice
                name += "_"
            self.columns.append(name)
        super().__init__(dict(zip(self.columns, row, strict=True)) for row in rows)
