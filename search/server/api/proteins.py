"""A protein."""

from flask import Response

from speclib.search.server import records
from speclib.search.server.api.blueprint import V1, answer, api


@api.get(f"{V1}/proteins/<path:accession>")
def protein(accession: str) -> Response:
    """A protein with its clusters and matched peptides."""
    return answer(records.protein(accession))
