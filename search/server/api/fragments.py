"""The fragmentation model of an MS/MS library."""

from functools import partial

from flask import Response

from speclib.analyses.fragments import rows
from speclib.picking.pick import as_peak_list
from speclib.search.server import schemas
from speclib.search.server.api.blueprint import (
    V1,
    answer_rows,
    api,
    limit_fits,
    request_options,
    request_spectra,
)
from speclib.search.server.service import served
from speclib.settings import Settings


@api.get(f"{V1}/fragments/svd")
@api.output(schemas.Results)
def svd() -> Response:
    """The principal components of the windows around an MS/MS library's ions."""
    with served().turn():
        return answer_rows(rows.components(served().built, served().kind()))


@api.get(f"{V1}/fragments/weights")
@api.output(schemas.Results)
def weights() -> Response:
    """The fragmentation model's strongest weight for each residue pair."""
    return answer_rows(rows.weights(served().library))


@api.post(f"{V1}/fragments/rank")
@api.output(schemas.Results)
def rank() -> Response:
    """Rank candidate peptides for peaks or uploaded files."""
    options = request_options(schemas.RankRequest, schemas.RankOptions)
    pick_peaks = partial(as_peak_list, settings=Settings.of(preset="msms"))
    spectra, skipped = request_spectra(options, pick_peaks)
    peptides = options["peptides"].split()
    limit_fits(len(spectra), len(peptides))
    with served().turn():
        ranked = rows.rank(rows.model_of(served().library), spectra, peptides)
    return answer_rows(ranked, skipped)
