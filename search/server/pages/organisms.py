"""The pages of a library of organisms: its labels, their dendrogram, and the validation."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from flask import render_template, request

from speclib.errors import SpeclibError
from speclib.rows import Rows
from speclib.schema.labels import label_list
from speclib.search.latest import Latest
from speclib.search.reports import tree as trees
from speclib.search.server import schemas
from speclib.search.server.pages.blueprint import form_options, pages, report_page
from speclib.search.server.pages.tables import as_download
from speclib.search.server.service import served
from speclib.search.validation import validation_of


class Branch(NamedTuple):
    """An ancestor, with the branches and the labels right below it."""

    branches: dict[str, "Branch"]
    labels: list[dict[str, Any]]

    @property
    def size(self) -> int:
        return len(self.labels) + sum(branch.size for branch in self.branches.values())


@pages.get("/labels")
def labels() -> str:
    with served().reading_built() as db:
        rows = label_list(db)
    return render_template("labels.html", rows=rows, root=_lineage_tree(rows))


def _lineage_tree(rows: Sequence[dict[str, Any]]) -> Branch:
    root = Branch({}, [])
    for row in rows:
        branch = root
        for name in filter(None, (row["lineage"] or "").split(";")):
            branch = branch.branches.setdefault(name, Branch({}, []))
        branch.labels.append(row)
    return root


@pages.get("/tree")
def tree_page() -> str:
    options = form_options(schemas.TreeOptions, request.args)
    of = options["of"] or _usual_leaves()
    make_rows = partial(trees.tree, served().built, of, options["cut"], options["clusters"])
    if request.args.get("as") == "newick":
        with served().turn():
            as_download(make_rows().newick().encode(), "tree.nwk", "text/plain")
    return report_page("tree.html", make_rows, keep=True, options=options | {"of": of})


def _usual_leaves() -> str | None:
    """Return None to leave it to `tree`, unless the spectra might be too many for one."""
    return "labels" if served().contents().spectra > trees.MOST_LEAVES else None


@pages.get("/validation")
def validation_page() -> str:
    try:
        context = served().when_ready("validation", _validation) or {"is_waiting": True}
    except SpeclibError as error:
        context = {"lacking": served().message(error)}
    return render_template("validation.html", **context)


def _validation(build: Latest) -> dict[str, Any]:
    validation = validation_of(build, None)
    labels, samples, confusion = map(validation.rows, ("labels", "samples", "confusion"))
    columns = ("sample", "label", "best_label", "taxon", "verdict", "spectra")
    suspects = ([row[column] for column in columns] for row in samples if row["suspect"])
    return {
        "labels": labels,
        "samples": samples,
        "confusion": confusion,
        "suspects": Rows(columns, suspects),
        "results": labels.figure(),
        "matrix": confusion.figure() if confusion else None,
    }
