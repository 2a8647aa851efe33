"""A stored spectrum."""

from flask import Response

from speclib.search.server import records
from speclib.search.server.api.blueprint import V1, answer, api


@api.get(f"{V1}/spectra/<int:spectrum_id>")
def spectrum(spectrum_id: int) -> Response:
    """A spectrum with its peaks."""
    return answer(records.spectrum(spectrum_id))
