"""Peptide mass fingerprinting against the library's proteins."""

from collections.abc import Sequence
from functools import partial

from flask import Response

from speclib.ingest.formats.mascot import Notices, unapplied
from speclib.picking.pick import as_peak_list
from speclib.search.pmf import Fingerprinting
from speclib.search.server import schemas
from speclib.search.server.api.blueprint import (
    V1,
    answer,
    api,
    request_options,
    request_spectra,
)
from speclib.search.server.service import served
from speclib.spectra.spectrum import Spectrum

_SETTINGS = tuple(schemas.PmfSettings().fields)


@api.post(f"{V1}/pmf")
@api.output(schemas.Hits)
def pmf() -> Response:
    """Identify peaks, or the spectra of uploaded files, against the library's proteins."""
    options = request_options(schemas.PmfRequest, schemas.PmfOptions)
    proteins = served().protein_search({name: options[name] for name in _SETTINGS})
    spectra, skipped = request_spectra(options, partial(as_peak_list, settings=proteins.settings))
    with served().turn():
        found = Fingerprinting(proteins, spectra, options["top"])
        hits = found.peptides() if options["peptides"] else found.proteins()
    return answer({"hits": hits, "skipped": skipped, "warnings": ignored_parameters(spectra)})


def ignored_parameters(spectra: Sequence[Spectrum]) -> list[str]:
    """Say that the request's settings hold, whatever Mascot's parameters in a file say."""
    notices = Notices()
    for spectrum in spectra:
        notices.add(spectrum.source, unapplied(spectrum))
    return list(notices)
