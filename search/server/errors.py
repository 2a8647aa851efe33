"""The answer to a request that fails: JSON of one form for the API, and a page for the rest."""

from typing import Any

from apiflask import APIFlask, HTTPError
from flask import render_template, request
from marshmallow import ValidationError
from werkzeug.datastructures import Headers
from werkzeug.exceptions import HTTPException

from speclib.errors import InputError, LibraryError, SettingError, SpeclibError
from speclib.search.server.api.proxi import PROXI_PATHS
from speclib.search.server.service import served
from speclib.search.server.uploads import MAX_FILES, MAX_UPLOAD

_STATUS = {SettingError: 400, InputError: 422, LibraryError: 409}
_HEADERS = {429: {"Retry-After": "2"}, 401: {"WWW-Authenticate": "Bearer"}}


def handle_errors(app: APIFlask) -> None:
    app.error_processor(_answer)
    app.register_error_handler(ValidationError, _invalid_options)
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(SpeclibError, _speclib_error)


def _invalid_options(error: ValidationError) -> Any:
    return _answer(HTTPError(422, detail=error.messages))


def _refusal(error: HTTPException) -> Any:
    """Answer an `abort`, whether it is ours or Flask's."""
    message = error.description
    if error.code == 413 and message == type(error).description:  # Flask's does not name the limit.
        limits = f"{MAX_UPLOAD >> 20} MB, in {MAX_FILES:,} files"
        message = f"An upload may have {limits}. Use the command line for more."
    allowed = {name: value for name, value in error.get_headers() if name == "Allow"}
    return _answer(HTTPError(error.code, message, headers=allowed))


def _speclib_error(error: SpeclibError) -> Any:
    return _answer(HTTPError(_STATUS.get(type(error), 409), served().message(error)))


def _answer(error: HTTPError) -> Any:
    status = error.status_code
    message = "; ".join(_faults(error.detail)) if error.detail else error.message or ""
    headers = dict(_HEADERS.get(status, {}))
    headers.update(Headers(error.headers))
    body = {"error": message, "status": status}
    if request.path.startswith(PROXI_PATHS):
        return body | {"code": status, "message": message}, status, headers
    if request.path.startswith(("/api/", "/healthz")):
        return body, status, headers
    return render_template("error.html", status=status, message=message), status, headers


def _faults(detail: Any, field: str = "") -> list[str]:
    """Flatten marshmallow's nested messages into one `field: message` for each field."""
    if isinstance(detail, dict):
        return [fault for name, inner in detail.items() for fault in _faults(inner, str(name))]
    message = " ".join(map(str, detail))
    return [message if field == "_schema" else f"{field}: {message}"]
