"""Who may ask, and what a browser may do with the answer."""

import ipaddress
import secrets
from collections.abc import Collection
from urllib.parse import urlencode

from flask import Flask, abort, redirect, request
from werkzeug import Response

_COOKIE = "speclib_token"
_HEADERS = {
    # plotly sets styles from its script, and saves pictures as blobs.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline';"
    " img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'self';"
    " frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return None


def guard(app: Flask, token: str | None, names: Collection[str]) -> None:
    """`names` are those that the server may be called by, beside loopback's."""

    @app.before_request
    def check() -> Response | None:
        called = request.headers.get("Host", "localhost").lower()
        host = called.rpartition(":")[0] if called.rpartition(":")[2].isdigit() else called
        # Another site can point its own name at us, but it cannot be called by our address.
        if not (is_loopback(host) or host in names or (token and _address(host))):
            abort(400, "This server is not known by that name. Start it with --allow-host.")
        origin = request.headers.get("Origin", f"//{called}").lower().partition("//")[2]
        if request.method == "POST" and origin != called and origin not in names:
            abort(403, "Requests from other sites' pages are refused.")
        open_to_all = request.path == "/healthz" or request.endpoint == "static"
        return _check_token(token) if token and not open_to_all else None

    @app.after_request
    def secure(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response


def _check_token(token: str) -> Response | None:
    bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
    offers = (request.args.get("token", ""), bearer, request.cookies.get(_COOKIE, ""))
    in_address, *others = (secrets.compare_digest(x.encode(), token.encode()) for x in offers)
    if not (in_address or any(others)):
        abort(401, "This server needs its token: send it as 'Authorization: Bearer TOKEN'.")
    if not in_address or request.blueprint != "pages":
        return None
    # Move the token from the address, which people share, to a cookie.
    rest = urlencode([pair for pair in request.args.items(multi=True) if pair[0] != "token"])
    response = redirect(f"?{rest}")
    response.set_cookie(_COOKIE, token, httponly=True, samesite="Lax")
    return response
