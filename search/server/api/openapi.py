"""The parts of the OpenAPI description that the routes' decorators cannot give."""

from typing import Any

from apiflask import Schema
from apiflask.helpers import get_reason_phrase
from apispec import APISpec
from apispec.ext.marshmallow import MarshmallowPlugin

from speclib.search.server import schemas
from speclib.search.server.api.blueprint import V1
from speclib.search.server.api.proxi import PROXI_PATHS

Json = dict[str, Any]

# These routes take either peaks as JSON, or files in a form.
_SPECTRUM_BODIES = {
    "/search": schemas.SearchRequest,
    "/pmf": schemas.PmfRequest,
    "/matrix": schemas.MatrixRequest,
    "/shifts": schemas.ShiftsRequest,
    "/fragments/rank": schemas.RankRequest,
}
_FILE = {"type": "string", "format": "binary"}
_ERROR_STATUSES = (400, 401, 404, 409, 413, 422, 429)


def describe(spec: Any) -> Any:
    """Return the description with the uploads, the form of errors and the token added."""
    paths = spec["paths"]
    for path, schema in _SPECTRUM_BODIES.items():
        paths[V1 + path]["post"]["requestBody"] = _spectrum_body(schema())
    search_form = paths[f"{V1}/search"]["post"]["requestBody"]["content"]["multipart/form-data"]
    search_form["schema"]["properties"]["samples"] = _FILE
    paths[f"{V1}/quantify"]["post"]["requestBody"] = _quantify_body()
    paths[f"{V1}/markers"]["post"]["requestBody"] = _markers_body()
    for path, operations in paths.items():
        is_proxi = path.startswith(PROXI_PATHS)
        errors = _error_responses(schemas.ProxiError() if is_proxi else schemas.Error())
        for operation in operations.values():
            operation["responses"].update(errors)
    spec["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    return spec | {"security": [{}, {"token": []}]}


def _spectrum_body(schema: Schema) -> Json:
    """Describe a JSON body, and a form with the same options and a file in place of the peaks."""
    body = _json_schema(schema)
    peak_fields = schemas.Peaks().fields
    options = {name: field for name, field in body["properties"].items() if name not in peak_fields}
    required = ["file", *(name for name in body["required"] if name in options)]
    form = {"type": "object", "properties": {"file": _FILE, **options}, "required": required}
    content = {"application/json": {"schema": body}, "multipart/form-data": {"schema": form}}
    return {"required": True, "content": content}


def _quantify_body() -> Json:
    form = _json_schema(schemas.QuantifyOptions())
    form["required"] = ["file", "peptides"]
    form["properties"] |= {"file": _FILE, "peptides": _FILE, "samples": _FILE}
    return {"required": True, "content": {"multipart/form-data": {"schema": form}}}


def _markers_body() -> Json:
    form = _json_schema(schemas.MarkersOptions())
    form["required"] = ["file"]
    form["properties"] |= dict.fromkeys(("file", "table", "fasta", "lineages", "samples"), _FILE)
    return {"required": True, "content": {"multipart/form-data": {"schema": form}}}


def _error_responses(schema: Schema) -> Json:
    content = {"application/json": {"schema": _json_schema(schema)}}
    return {
        str(status): {"description": get_reason_phrase(status), "content": content}
        for status in _ERROR_STATUSES
    }


def _json_schema(schema: Schema) -> Json:
    plugin: Any = MarshmallowPlugin()
    APISpec("", "", "3.0.3", [plugin])  # The plugin gets its converter when a spec takes it.
    return plugin.converter.schema2jsonschema(schema)
