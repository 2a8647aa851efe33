"""The page of a protein."""

from itertools import pairwise
from typing import Any

import numpy as np
from flask import render_template

from speclib.search.server import records
from speclib.search.server.pages.blueprint import pages


@pages.get("/proteins/<path:accession>")
def protein(accession: str) -> str:
    found = records.protein(accession)
    covered = covered_runs(found["sequence"], found["peptides"])
    return render_template("protein.html", found=found, covered=covered)


def covered_runs(sequence: str, peptides: list[dict[str, Any]]) -> list[tuple[str, bool]]:
    """Cut a sequence into runs of residues, and say of each whether the peptides cover it."""
    covered = np.zeros(len(sequence), dtype=bool)
    for peptide in peptides:
        covered[peptide["first_residue"] - 1 : peptide["last_residue"]] = True
    changes = np.flatnonzero(np.diff(covered)) + 1
    bounds = [0, *changes.tolist(), len(sequence)]
    return [(sequence[start:end], covered[start]) for start, end in pairwise(bounds)]
