"""Which stored spectra the names in a user's table mean."""

from collections.abc import Callable, Collection, Iterable, Sequence
from os import PathLike

from speclib.ingest.sheets.names import TableNames
from speclib.ingest.sheets.places import Match
from speclib.schema.spectra import SpectrumName


def positions_of(ids: Iterable[int], spectra: Sequence[SpectrumName]) -> list[int]:
    wanted = set(ids)
    return [i for i, spectrum in enumerate(spectra) if spectrum.spectrum_id in wanted]


class StoredNames(TableNames):
    """The names of one table, with each spectrum known by its id and not by its position."""

    def __init__(
        self,
        table: str | PathLike[str],
        names: Iterable[str],
        spectra: Sequence[SpectrumName],
        input_ids: Iterable[int],
        overwrites: Callable[[int, str], bool] = lambda spectrum_id, name: False,
    ) -> None:
        self._ids = [spectrum.spectrum_id for spectrum in spectra]
        inputs = positions_of(input_ids, spectra)
        super().__init__(
            table, names, spectra, inputs, lambda i, name: overwrites(self._ids[i], name)
        )

    def by_id(self, names: Collection[str]) -> dict[int, Match]:
        """Return the id of each spectrum that any of these names means, with the most exact."""
        matches = zip(self._ids, self.best(names), strict=True)
        return {number: match for number, match in matches if match}
