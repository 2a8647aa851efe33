"""Peptide mass fingerprinting against the library's proteins."""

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


@api.post(f"{V1}/pmf")
@api.output(schemas.PmfHits)
def pmf() -> Response:
    """Identify peaks, or the spectra of uploaded files, against the library's proteins."""
    options = request_options(schemas.PmfRequest, schemas.PmfOptions)
    proteins = served().protein_search()
    spectra, skipped = request_spectra(options, partial(as_peak_list, settings=proteins.settings))
    with served().turn():
        found = Fingerprinting(proteins, spectra, options["top"])
        hits = found.peptides() if options["peptides"] else found.proteins()
    notices = Notices()  # the library's settings hold, whatever a file's parameters say
    for spectrum in spectra:
        notices.add(spectrum.source, unapplied(spectrum))
    return answer({"hits": hits, "skipped": skipped, "warnings": list(notices)})
