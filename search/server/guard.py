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
    """Check every request's host, origin and token, and add security headers to every answer.

    `names` are the host names that the server may be called by, beside those of loopback.
    """

    @app.before_request
    def check() -> Response | None:
        called = request.headers.get("Host", "localhost").lower()
        _check_host(called, names, any_address=bool(token))
        _check_origin(called, names)
        open_to_all = request.path == "/healthz" or request.endpoint == "static"
        return _check_token(token) if token and not open_to_all else None

    @app.after_request
    def secure(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response


def _check_host(called: str, names: Collection[str], any_address: bool) -> None:
    """Refuse an unknown name, because another site can point its own name at this server.

    No site can do that with an IP address, so `any_address` lets all of those pass.
    """
    before_port, _, port = called.rpartition(":")
    host = before_port if port.isdigit() else called
    if not (is_loopback(host) or host in names or (any_address and _address(host))):
        abort(400, "This server is not known by that name. Start it with --allow-host.")


def _check_origin(called: str, names: Collection[str]) -> None:
    _, _, origin = request.headers.get("Origin", f"//{called}").lower().partition("//")
    if request.method == "POST" and origin != called and origin not in names:
        abort(403, "Requests from other sites' pages are refused.")


def _check_token(token: str) -> Response | None:
    """Refuse a request without the token. Return a redirect if a page's address holds it."""

    def is_token(offer: str) -> bool:
        return secrets.compare_digest(offer.encode(), token.encode())

    in_address = is_token(request.args.get("token", ""))
    in_header = is_token(request.headers.get("Authorization", "").removeprefix("Bearer "))
    in_cookie = is_token(request.cookies.get(_COOKIE, ""))
    if not (in_address or in_header or in_cookie):
        abort(401, "This server needs its token: send it as 'Authorization: Bearer TOKEN'.")
    if not in_address or request.blueprint != "pages":
        return None
    # Move the token from the address, which people share, to a cookie.
    others = [(name, value) for name, value in request.args.items(multi=True) if name != "token"]
    response = redirect(f"?{urlencode(others)}")
    response.set_cookie(_COOKIE, token, httponly=True, samesite="Lax")
    return response
