"""The state of the server and of its library."""

from typing import Any

from speclib.search.server import records
from speclib.search.server.api.blueprint import V1, api


@api.get("/healthz")
def health() -> dict[str, Any]:
    """Say that the server runs."""
    return {"status": "ok"}


@api.get(f"{V1}/info")
def info() -> dict[str, Any]:
    """The library's totals and settings."""
    return records.info()
