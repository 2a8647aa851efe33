"""The JSON API, with a file for each subject. Importing a file adds its routes to the blueprint.

The docstring of a route is its summary in the OpenAPI description.
"""

from speclib.search.server.api import (  # noqa: F401
    clusters,
    export,
    fragments,
    gels,
    info,
    listings,
    markers,
    matrix,
    peptides,
    pmf,
    proteins,
    quantify,
    results,
    search,
    shifts,
    spectra,
    sql,
    tree,
    validate,
)
