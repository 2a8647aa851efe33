"""The pages, with a file for each subject. Importing a file adds its routes to the blueprint."""

from speclib.search.server.pages import (  # noqa: F401
    api,
    clusters,
    gels,
    listings,
    markers,
    organisms,
    overview,
    peptides,
    pmf,
    proteins,
    quantify,
    results,
    search,
    shifts,
    spectra,
    sql,
)
