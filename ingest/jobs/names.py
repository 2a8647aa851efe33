"""Which stored spectra the names in a user's table mean."""

from collections.abc import Iterable

from duckdb import DuckDBPyConnection

from speclib.ingest.sheets.names import match_names
from speclib.schema.spectra import load_names


def named_spectra(db: DuckDBPyConnection, names: Iterable[str]) -> dict[int, str]:
    """Return the id of each spectrum that any of these names means, with the most exact of them."""
    spectra = load_names(db)
    matches = zip(spectra, match_names(spectra, names), strict=True)
    return {spectrum.spectrum_id: name for spectrum, name in matches if name}
