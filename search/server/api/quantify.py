"""Peptides quantified against isotope standards."""

from flask import Response, abort, request

from speclib.analyses.standards import rows
from speclib.analyses.standards.targets import read_targets
from speclib.ingest.files.source import Source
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
    filled = {name: value for name, value in request.values.items() if value}
    options = schemas.QuantifyOptions().load(filled)
    peptides = _table("peptides", "table")
    if peptides is None:
        abort(422, "There is no table of peptides. Send it as `peptides`, beside the spectra.")
    targets = read_targets(peptides, options["purity"])
    uploaded = uploads.from_files(except_field=("peptides", "samples"))
    skipped += uploaded.skipped
    limit_fits(len(uploaded.spectra), len(targets))
    faults: list[Exception] = []
    chosen = rows.Options(*(options[name] for name in rows.Options._fields))
    samples = _table("samples", "sample_table")
    quantities = rows.quantify(uploaded.spectra, targets, samples, chosen, faults.append)
    if not quantities:
        raise faults[0]
    skipped += uploads.messages(faults)
    return quantities


def _table(uploaded: str, pasted: str) -> Source | None:
    """Return the table that was uploaded in one field, or else pasted in the other, if any was."""
    file = request.files.get(uploaded)
    table = file.read() if file else request.form.get(pasted, "").encode()
    return uploads.as_source(uploaded, table) if table.strip() else None
