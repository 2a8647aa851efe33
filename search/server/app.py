"""The Flask application, and the server that runs it."""

import logging
import socket
import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from apiflask import APIFlask
from flask.json.provider import DefaultJSONProvider

from speclib.errors import SettingError, SpeclibError
from speclib.search.pmf import Fingerprinting
from speclib.search.server import schemas
from speclib.search.server.api.blueprint import api
from speclib.search.server.api.openapi import describe
from speclib.search.server.api.proxi import proxi
from speclib.search.server.connections import Server
from speclib.search.server.errors import handle_errors
from speclib.search.server.guard import guard, is_loopback
from speclib.search.server.pages.blueprint import pages
from speclib.search.server.pages.overview import overview_of
from speclib.search.server.service import THREADS, Service
from speclib.search.server.uploads import MAX_FILES, MAX_UPLOAD
from speclib.spectra.spectrum import Spectrum
from speclib.version import VERSION

_MOST_DIGESTED = 50_000  # proteins: more would take much memory for a page that nobody may open


class _Json(DefaultJSONProvider):
    sort_keys = False  # columns keep their order

    def loads(self, s: str | bytes, **options: Any) -> Any:
        try:
            return super().loads(s, **options)
        except RecursionError:
            raise ValueError("it is nested too deeply") from None


def create_app(library: Path, token: str | None = None, names: Collection[str] = ()) -> APIFlask:
    """Return the application for a library. `token` and `names` are as for `guard`."""
    app = APIFlask(__name__, "speclib", VERSION, spec_path="/api/v1/openapi.json", docs_path=None)
    app.json = _Json(app)
    app.config.update(
        MAX_CONTENT_LENGTH=MAX_UPLOAD,
        MAX_FORM_MEMORY_SIZE=MAX_UPLOAD,
        MAX_FORM_PARTS=MAX_FILES + 100,  # the rest are a form's other fields
        HTTP_ERROR_SCHEMA=schemas.Error,
        VALIDATION_ERROR_SCHEMA=schemas.Error,
        AUTO_SERVERS=False,
    )
    app.extensions["speclib"] = Service(library)
    guard(app, token, {name.lower() for name in names})
    for blueprint in (api, proxi, pages):
        app.register_blueprint(blueprint)
    app.spec_processor(describe)
    handle_errors(app)
    return app


def serve(
    library: Path,
    host: str,
    port: int,
    token: str | None,
    names: Collection[str],
    ready: Callable[[str], None],
) -> None:
    """Run until interrupted. `ready` is called with the address once the server listens."""
    if not is_loopback(host):
        if len(token or "") < 8:
            raise SettingError(f"to listen on {host}, give a --token of at least 8 characters.")
        names = [*names, host, socket.gethostname()]
    app = create_app(library, token, names)
    app.extensions["speclib"].warm_up()
    threading.Thread(target=_warm_up_pages, args=[app], daemon=True).start()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    listening = _listen(host, port)
    # waitress stores a body before we see it. Its limit lies above ours, whose message is clearer.
    server = Server(app, listening, threads=THREADS, max_request_body_size=4 * MAX_UPLOAD)
    ready(f"http://{_host_in_address(host)}:{listening.getsockname()[1]}/")
    server.run()


def _warm_up_pages(app: APIFlask) -> None:
    """Count the library's totals and digest its proteins, while the first user is on the way."""
    service = app.extensions["speclib"]
    with suppress(SpeclibError):
        if 0 < overview_of(service)["info"]["database_proteins"] <= _MOST_DIGESTED:
            Fingerprinting(service.protein_search({}), [Spectrum(np.linspace(900, 3000, 20))], 1)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=256)
    except OSError as error:
        raise SpeclibError(f"cannot listen on {host}, port {port}: {error.strerror}.") from None


def _host_in_address(host: str) -> str:
    if host in ("0.0.0.0", "::"):
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host
