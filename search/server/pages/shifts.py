"""The page of mass shifts: in an upload, in a stored spectrum, or across the library."""

import numpy as np
from flask import request

from speclib.rows import Rows
from speclib.search.server import records, schemas, uploads
from speclib.search.server.api.shifts import find_library_shifts, find_shifts
from speclib.search.server.pages.blueprint import form_options, pages, report_page
from speclib.spectra.spectrum import Spectrum


@pages.route("/shifts", methods=["GET", "POST"])
def shifts_page() -> str:
    options = form_options(schemas.ShiftsOptions, request.values)
    spectrum_id = request.args.get("spectrum_id", type=int)
    skipped: list[str] = []
    summary: dict[str, str] = {}

    def make_rows() -> Rows:
        rows = find()
        summary.update(rows.summary)
        return rows

    def find() -> Rows:
        if request.method == "POST":
            uploaded = uploads.from_files()
            skipped.extend(uploaded.skipped)
            return find_shifts(uploaded.spectra, options)
        if spectrum_id is not None:
            return find_shifts([_stored_spectrum(spectrum_id)], options)
        return find_library_shifts(options)

    asked = request.method == "POST" or spectrum_id is not None or "library" in request.args
    return report_page(
        "shifts.html",
        make_rows if asked else None,
        options=options,
        skipped=skipped,
        summary=summary,
    )


def _stored_spectrum(spectrum_id: int) -> Spectrum:
    found = records.spectrum(spectrum_id)
    mz = np.array([peak["mz"] for peak in found["peaks"]])
    heights = np.array(records.intensities(found))
    precursor = {"precursor_mz": found["precursor_mz"], "charge": found["charge"]}
    return Spectrum(mz, heights, found["name"], kind="centroid", **precursor)
