"""Peptides quantified against isotope standards."""

from flask import Response, abort, request

from speclib.analyses.standards import rows
from speclib.analyses.standards.targets import read_targets
from speclib.rows import Rows
from speclib.search.server import schemas, uploads
from speclib.search.server.api.blueprint import V1, answer_rows, api, limit_fits
from speclib.search.server.service import served


@api.post(f"{V1}/quantify")
@api.output(schemas.Results)
def quantify() -> Response:
    """Quantify the peptides of an uploaded table in uploaded raw spectra."""
    skipped: list[str] = []
    with served().turn():
        quantities = quantify_upload(skipped)
        return answer_rows(quantities, skipped)


def quantify_upload(skipped: list[str]) -> Rows:
    """Return the quantities that the request asks for.

    Bad files and spectra are added to `skipped`, so that a page can show them even after an error.
    """
    options = schemas.QuantifyOptions().load(request.values)
    targets = read_targets(uploads.as_source("peptides", _peptide_table()))
    uploaded = uploads.from_files(except_field="peptides")
    skipped += uploaded.skipped
    limit_fits(len(uploaded.spectra), len(targets))
    faults: list[Exception] = []
    quantities = rows.quantify(
        uploaded.spectra, targets, options["method"], options["baseline_degree"], faults.append
    )
    if not quantities:
        raise faults[0]
    skipped += uploads.messages(faults)
    return quantities


def _peptide_table() -> bytes:
    """Return the table that was uploaded, or else the one that was pasted."""
    file = request.files.get("peptides")
    table = file.read() if file else request.form.get("table", "").encode()
    if not table.strip():
        abort(422, "There is no table of peptides. Send it as `peptides`, beside the spectra.")
    return table
