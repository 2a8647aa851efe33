"""One row of a spot table."""

from typing import NamedTuple


class Spot(NamedTuple):
    """A spot with several spectra has a row for each."""

    spectrum: str | None
    gel_set: str
    gel: str
    spot: str
    x: float | None
    y: float | None
    volume: float | None

    @property
    def key(self) -> tuple[str, str, str]:
        return self.gel_set, self.gel, self.spot


class Image(NamedTuple):
    gel_set: str
    gel: str
    png: bytes
    width: float  # in the units of the spots
    height: float
