"""The dendrogram of the library."""

from flask import Response

from speclib.search.reports import tree as trees
from speclib.search.server import schemas
from speclib.search.server.api.blueprint import V1, Options, answer, api
from speclib.search.server.service import served


@api.get(f"{V1}/tree")
@api.input(schemas.TreeOptions, location="query")
@api.output(schemas.Tree)
def tree(query_data: Options) -> Response:
    """The leaves of the dendrogram with their clusters at a cut, and the tree as Newick."""
    with served().turn():
        rows = trees.tree(
            served().built, query_data["of"], query_data["cut"], query_data["clusters"]
        )
    return answer({"items": rows, "of": rows.of, "height": rows.height, "newick": rows.newick()})
