"""The PSI's PROXI route for spectra, by their Universal Spectrum Identifier (USI)."""

import re
from typing import Any

from apiflask import APIBlueprint, fields
from apiflask.validators import OneOf
from flask import Response, abort, jsonify

from speclib.schema.records import Record, spectrum_ids_named
from speclib.search.server import records, schemas
from speclib.search.server.service import served

proxi = APIBlueprint("proxi", __name__, tag="PROXI")

PROXI_PATHS = ("/proxi/", "/api/v1/proxi/")

_COLLECTION = "USI000000"  # the PSI's name for data that is not deposited
_USI = re.compile(
    r"mzspec:(?P<collection>[^:]+):(?P<run>.+):(?P<flag>index|scan):(?P<number>[0-9]{1,18})(:.*)?"
)
# The accession and the name of each column in the PSI-MS vocabulary.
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
    """Return the USI of a record. `run` is `spectra` or `clusters`."""
    return f"mzspec:{_COLLECTION}:{run}:index:{number}"


@proxi.get("/proxi/v0.1/spectra")
@proxi.get("/api/v1/proxi/spectra")
@proxi.input(_Request, location="query")
def spectra(query_data: dict[str, Any]) -> Response:
    """A spectrum or consensus by its USI, such as mzspec:USI000000:clusters:index:1."""
    if not (parts := _USI.fullmatch(query_data["usi"])):
        abort(400, f"A USI here is like {usi('spectra', 1)}.")
    if parts["collection"].upper() != _COLLECTION:
        abort(404, f"This server has no collection {parts['collection']!r}, only {_COLLECTION}.")
    record = _record(parts["run"], parts["flag"], int(parts["number"]))
    found: dict[str, Any] = {"usi": query_data["usi"], "status": "READABLE"}
    if query_data["resultType"] == "full":
        found["mzs"] = [peak["mz"] for peak in record["peaks"]]
        found["intensities"] = records.intensities(record)
        found["attributes"] = [
            {"accession": accession, "name": name, "value": str(record[key])}
            for key, (accession, name) in _TERMS.items()
            if record.get(key) is not None
        ]
    return jsonify([found])


def _record(run: str, flag: str, number: int) -> Record:
    """Find a record by its id (`index`), or a spectrum by its name `run:number` (`scan`)."""
    if flag == "index" and run == "spectra":
        return records.spectrum(number)
    if flag == "index" and run == "clusters":
        return records.cluster(number)
    with served().reading() as db:
        ids = spectrum_ids_named(db, f"{run}:{number}") if flag == "scan" else []
    if len(ids) != 1:
        abort(404, f"This library has no one {flag} {number} of {run!r}.")
    return records.spectrum(ids[0])
