"""Mass shifts, in uploaded spectra or across the library."""

from collections.abc import Iterable
from dataclasses import replace

from flask import Response, request

from speclib.analyses.shifts import maps, reading, rows
from speclib.rows import Rows
from speclib.search.server import schemas
from speclib.search.server.api.blueprint import (
    V1,
    Options,
    answer_rows,
    api,
    request_options,
    request_spectra,
)
from speclib.search.server.service import served
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance


@api.post(f"{V1}/shifts")
@api.output(schemas.Results)
def shifts_of_spectra() -> Response:
    """The strongest mass shifts of peaks or uploaded files, or the peaks that carry one."""
    options = request_options(schemas.ShiftsRequest, schemas.ShiftsOptions)
    spectra, skipped = request_spectra(options, None)
    if request.is_json:
        precursor = {"precursor_mz": options["precursor_mz"], "charge": options["charge"]}
        spectra = [replace(spectra[0], **precursor)]
    with served().turn():
        return answer_rows(find_shifts(spectra, options), skipped)


@api.get(f"{V1}/shifts")
@api.input(schemas.ShiftsOptions, location="query")
@api.output(schemas.Results)
def shifts_of_library(query_data: Options) -> Response:
    """The commonest mass shifts across the library."""
    with served().turn():
        return answer_rows(find_library_shifts(query_data))


def find_shifts(spectra: Iterable[Spectrum], options: Options) -> Rows:
    """Return the strongest shifts or, if the options name a shift, the peaks that carry it."""
    tolerance = Tolerance.parse(options["tolerance"])
    max_q = options["max_q"]
    if options["shift"]:
        shift, peptide, ignored = options["shift"], options["peptide"], options["ignore_precursor"]
        return maps.convolution_map(spectra, shift, tolerance, peptide, max_q, ignored)
    return rows.strongest(
        spectra, None, tolerance, options["max_shift"], options["top"], options["together"], max_q
    )


def find_library_shifts(options: Options) -> Rows:
    """Sum the shifts of all stored spectra. `options` is changed to those that were used."""
    options.update(together=True, shift=None)
    return find_shifts(reading.spectra_in(served().built), options)
