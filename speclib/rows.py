"""`Rows`, the table in which every result is returned."""

import logging
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from speclib.errors import SpeclibError

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

T = TypeVar("T")
MOST_PANELS = 12  # spectra in one figure


class Rows(list[dict[str, Any]]):
    """A list of dicts that knows its `columns` even when empty. `pandas.DataFrame` takes it."""

    # The columns that a table for people leaves out. If there are any, empty ones go too.
    minor: Sequence[str] = ()

    def __init__(
        self,
        columns: Sequence[str],
        rows: Iterable[Sequence[Any]] = (),
        draw: Callable[[], "Figure"] | None = None,
    ) -> None:
        self.columns: list[str] = []
        for name in columns:
            while name in self.columns:  # a join can give a name twice
                name += "_"
            self.columns.append(name)
        self._draw = draw
        self.parameters: dict[str, Any] = {}  # the arguments of the analysis that made them
        self.summary: dict[str, str] = {}  # lines to print beside them, by their headings
        super().__init__(dict(zip(self.columns, row, strict=True)) for row in rows)

    def with_column(self, name: str, values: Iterable[Any], before: str) -> "Rows":
        """Return a copy with one more column."""
        place = self.columns.index(before)
        columns = [*self.columns[:place], name, *self.columns[place:]]
        rows = (row | {name: value} for row, value in zip(self, values, strict=True))
        return Rows(columns, ([row[column] for column in columns] for row in rows))

    def drawn_by(self, draw: Callable[[], "Figure"]) -> "Rows":
        """Set the function that draws the figure, and return these same rows."""
        self._draw = draw
        return self

    def figure(self) -> "Figure":
        """Return the plotly figure that `--plot` saves."""
        if self._draw is None:
            raise SpeclibError("these rows have no figure")
        return self._draw()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_draw": None}  # a closure cannot be pickled


def first_panels(items: Sequence[T], what: str = "spectra", most: int = MOST_PANELS) -> Sequence[T]:
    """Return as many items as fit in one figure, with a warning if some are left out."""
    if len(items) > most:
        logging.getLogger("speclib").warning("The figure shows the first %d %s.", most, what)
    return items[:most]
