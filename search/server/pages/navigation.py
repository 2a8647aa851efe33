"""The tabs of the pages. A library shows those of its kind for which it has content."""

from speclib.errors import SpeclibError
from speclib.search.server.service import served

# A page's name, where that is not its path with a capital letter.
_NAMES = {
    "": "Search",
    "pmf": "PMF",
    "tree": "Dendrogram",
    "statistics": "Peptides",
    "sql": "SQL",
    "api": "API",
}
_ALWAYS = ("", "overview", "spectra", "sql", "api")


def navigation() -> list[tuple[str, str]]:
    """Return the path and the name of each tab."""
    try:
        empty = _empty_pages()
        paths = [path for path in served().kind().pages if path not in empty]
    except SpeclibError:  # The page that reports a broken library must still render.
        paths = list(_ALWAYS)
    return [(path, _NAMES.get(path, path.capitalize())) for path in paths]


def _empty_pages() -> set[str]:
    held, settings = served().contents(), served().settings()
    shown_as_labels = len(held.labels) if settings.kind == "organisms" else 0
    has_content = {
        "markers": settings.emphasis == "collagen",
        "labels": held.labels,
        "clusters": held.clusters > shown_as_labels,
        "tree": held.clusters and held.spectra > 1,
        "validation": len(held.labels) > 1,
        "pmf": held.proteins,
        "proteins": held.identifications,
        "statistics": held.identifications,
        "gels": held.gel_sets,
        "compare": held.gel_sets > 1,
        "results": held.results,
    }
    return {path for path, content in has_content.items() if not content}
