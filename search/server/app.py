"""The application, its one way to fail, and its start."""

import logging
import socket
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from apiflask import APIFlask, HTTPError
from flask import render_template, request
from flask.json.provider import DefaultJSONProvider
from marshmallow import ValidationError
from waitress import create_server
from werkzeug.datastructures import Headers
from werkzeug.exceptions import HTTPException

from speclib.errors import InputError, LibraryError, SettingError, SpeclibError
from speclib.schema import store
from speclib.search.server import analysing, api, exploring, proxi, schemas, searching  # noqa: F401
from speclib.search.server.guard import guard, is_loopback
from speclib.search.server.pages import pages
from speclib.search.server.service import THREADS, Service, served
from speclib.search.server.uploads import MAX_UPLOAD
from speclib.version import VERSION

_STATUS = {SettingError: 400, InputError: 422, LibraryError: 409}


class _Json(DefaultJSONProvider):
    sort_keys = False  # columns keep their order

    def loads(self, s: str | bytes, **options: Any) -> Any:
        try:
            return super().loads(s, **options)
        except RecursionError:
            raise ValueError("it is nested too deeply") from None


def create_app(library: Path, token: str | None = None, names: Collection[str] = ()) -> APIFlask:
    with store.reading(library):
        pass  # a bad file fails now, not at the first request
    app = APIFlask(__name__, "speclib", VERSION, spec_path="/api/v1/openapi.json", docs_path=None)
    app.json = _Json(app)
    app.config.update(
        MAX_CONTENT_LENGTH=MAX_UPLOAD,
        MAX_FORM_MEMORY_SIZE=MAX_UPLOAD,
        HTTP_ERROR_SCHEMA=schemas.Error,
        VALIDATION_ERROR_SCHEMA=schemas.Error,
        AUTO_SERVERS=False,
    )
    app.extensions["speclib"] = Service(library)
    guard(app, token, {name.lower() for name in names})
    for blueprint in (api.api, proxi.proxi, pages):
        app.register_blueprint(blueprint)
    app.spec_processor(api.describe)
    app.error_processor(_http_error)
    app.register_error_handler(
        ValidationError, lambda e: _http_error(HTTPError(422, None, e.messages))
    )
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(SpeclibError, _our_error)
    return app


def _refusal(error: HTTPException) -> Any:
    allowed = {name: value for name, value in error.get_headers() if name == "Allow"}
    too_large = f"An upload may have {MAX_UPLOAD >> 20} MB. Use the command line for more."
    stock = error.code == 413 and error.description == type(error).description
    return _http_error(
        HTTPError(error.code, too_large if stock else error.description, headers=allowed)
    )


def _our_error(error: SpeclibError) -> Any:
    library = served().library
    message = str(error).replace(f"{library}:", "This library")
    return _http_error(HTTPError(_STATUS.get(type(error), 409), message))


def _http_error(error: HTTPError) -> Any:
    status, message = error.status_code, error.message or ""
    if error.detail:
        message = "; ".join(_faults(error.detail))
    headers = {429: {"Retry-After": "2"}, 401: {"WWW-Authenticate": "Bearer"}}.get(status, {})
    headers |= Headers(error.headers)
    if request.path.startswith(("/api/", "/proxi/", "/healthz")):
        return {"error": message, "status": status}, status, headers
    return render_template("error.html", status=status, message=message), status, headers


def _faults(detail: Any, name: str = "") -> list[str]:
    if not isinstance(detail, dict):
        return [f"{name}: {' '.join(map(str, detail))}".removeprefix("_schema: ")]
    return [fault for key, inner in detail.items() for fault in _faults(inner, str(key))]


def serve(
    library: Path,
    host: str,
    port: int,
    token: str | None,
    names: Collection[str],
    ready: Callable[[str], None],
) -> None:
    """Run until interrupted. `ready` is told the address."""
    if not is_loopback(host) and len(token or "") < 8:
        raise SettingError(f"to listen on {host}, give a --token of at least 8 characters.")
    own = () if is_loopback(host) else (host, socket.gethostname())
    app = create_app(library, token, [*names, *own])
    searching.warm_up(app.extensions["speclib"])
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listening = socket.create_server((host, port), family=family, backlog=256)
    except OSError as error:
        raise SpeclibError(f"cannot listen on {host}, port {port}: {error.strerror}.") from None
    # waitress stores a body before we see it. Up to its own limit, ours gives the better answer.
    server = create_server(
        app, sockets=[listening], threads=THREADS, max_request_body_size=4 * MAX_UPLOAD
    )
    shown = (
        socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    )
    ready(f"http://{shown}:{listening.getsockname()[1]}/")
    server.run()
