"""The aligned peak matrix, of the library's spectra or of uploaded ones."""

from functools import partial

from flask import Response

from speclib.picking.pick import as_peak_list
from speclib.search.server import schemas
from speclib.search.server.api.blueprint import (
    V1,
    Options,
    answer,
    answer_rows,
    api,
    request_options,
    request_spectra,
)
from speclib.search.server.service import served


@api.get(f"{V1}/matrix")
@api.input(schemas.Paging, location="query")
@api.output(schemas.Page)
def matrix_of_library(query_data: Options) -> Response:
    """A row of aligned peaks for each of the library's spectra."""
    stop = query_data["page"] * query_data["per_page"]
    with served().turn():
        matrix = served().peak_matrix()
        rows = matrix.of_library(slice(stop - query_data["per_page"], stop))
        return answer({"items": rows, "total": len(matrix), **query_data})


@api.post(f"{V1}/matrix")
@api.output(schemas.Results)
def matrix_of_spectra() -> Response:
    """The rows of peaks, or of the spectra of uploaded files, under the library's columns."""
    options = request_options(schemas.MatrixRequest, schemas.Options)
    with served().turn():
        matrix = served().peak_matrix()
    spectra, skipped = request_spectra(options, partial(as_peak_list, settings=matrix.settings))
    with served().turn():
        return answer_rows(matrix.of_queries(spectra), skipped)
