"""A cluster."""

from flask import Response

from speclib.search.server import records
from speclib.search.server.api.blueprint import V1, answer, api


@api.get(f"{V1}/clusters/<int:cluster_id>")
def cluster(cluster_id: int) -> Response:
    """A cluster with its consensus, members, proteins, peptides and spots."""
    return answer(records.cluster(cluster_id))
