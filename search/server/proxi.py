"""The PSI's PROXI route for spectra, by their universal identifier."""

import re
from typing import Any

from apiflask import APIBlueprint, fields
from apiflask.validators import OneOf
from flask import Response, abort, jsonify

from speclib.search.server import browsing, schemas
from speclib.search.server.service import served

proxi = APIBlueprint("proxi", __name__, tag="PROXI")

_USI = re.compile(r"mzspec:[^:]+:(.+):(index|scan):([0-9]{1,18})(:.*)?")
_TERMS = {
    "name": ("MS:1003061", "library spectrum name"),
    "ms_level": ("MS:1000511", "ms level"),
    "precursor_mz": ("MS:1000744", "selected ion m/z"),
    "charge": ("MS:1000041", "charge state"),
    "size": ("MS:1003070", "number of replicate spectra used"),
}


class _Request(schemas.Options):
    usi = schemas.Text(required=True)
    resultType = fields.String(load_default="full", validate=OneOf(["full", "compact"]))


def usi(run: str, number: int) -> str:
    """`run` is spectra or clusters. USI000000 is the PSI's name for data that is not deposited."""
    return f"mzspec:USI000000:{run}:index:{number}"


@proxi.get("/proxi/v0.1/spectra")
@proxi.get("/api/v1/proxi/spectra")
@proxi.input(_Request, location="query")
def spectra(query_data: dict[str, Any]) -> Response:
    """A spectrum or consensus by its USI, such as mzspec:USI000000:clusters:index:1."""
    if not (parts := _USI.fullmatch(query_data["usi"])):
        abort(400, f"A USI here is like {usi('spectra', 1)}.")
    record = _record(parts[1], parts[2], int(parts[3]))
    found: dict[str, Any] = {"usi": query_data["usi"], "status": "READABLE"}
    if query_data["resultType"] == "full":
        found["mzs"] = [peak["mz"] for peak in record["peaks"]]
        found["intensities"] = [
            1.0 if p["intensity"] is None else p["intensity"] for p in record["peaks"]
        ]
        found["attributes"] = [
            {"accession": accession, "name": name, "value": str(record[key])}
            for key, (accession, name) in _TERMS.items()
            if record.get(key) is not None
        ]
    return jsonify([found])


def _record(run: str, kind: str, number: int) -> dict[str, Any]:
    if kind == "index" and run in ("spectra", "clusters"):
        return (browsing.spectrum if run == "spectra" else browsing.cluster)(number)
    query = "SELECT spectrum_id FROM spectra WHERE name = ?"
    found = served().sql(query, f"{run}:{number}") if kind == "scan" else []
    if len(found) != 1:
        abort(404, f"This library has no one {kind} {number} of {run!r}.")
    return browsing.spectrum(found[0]["spectrum_id"])
