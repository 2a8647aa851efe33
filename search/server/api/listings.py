"""The lists of spectra, clusters, proteins, gels and jobs."""

from flask import Response

from speclib.schema.listings import LISTINGS
from speclib.search.server import records, schemas
from speclib.search.server.api.blueprint import V1, Options, answer, api


def _add_route(name: str) -> None:
    def view(query_data: Options) -> Response:
        return answer(records.listing(name, query_data))

    view.__name__ = name
    view.__doc__ = f"List the {name}."
    with_output = api.output(schemas.Page)(view)
    with_input = api.input(schemas.Listing, location="query")(with_output)
    api.get(f"{V1}/{name}")(with_input)


for _name in LISTINGS:
    _add_route(_name)
