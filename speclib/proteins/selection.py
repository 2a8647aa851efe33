"""The proteins that a search is limited to, by mass and by organism."""

import re
from collections.abc import Iterable

import numpy as np

from speclib.errors import SpeclibError
from speclib.proteins.digest import Residues
from speclib.proteins.protein import Protein, distinct
from speclib.settings import Settings

# UniProt's OS=, OX= and the ending of its entry names; NCBI's [Organism].
_ORGANISM = re.compile(
    r"\bOS=(.+?)(?= [A-Z]{2}=|$)|\bOX=(\d+)|\[([^\[\]]+)\]|^\w+_([A-Z0-9]{2,5})\b"
)


def selected(proteins: Iterable[Protein], settings: Settings) -> list[Protein]:
    chosen = distinct(proteins)
    if settings.taxonomy:
        organisms = [_organisms(protein) for protein in chosen]
        known = set().union(*organisms)
        for taxon in set(settings.taxonomy) - known:
            example = (
                f", as one does {min(known, key=lambda x: (' ' not in x, x))!r}" if known else ""
            )
            raise SpeclibError(f"no FASTA header names the organism {taxon!r}{example}.")
        chosen = [p for p, o in zip(chosen, organisms, strict=True) if o & {*settings.taxonomy}]
    if settings.protein_mass:
        residues, (low, high) = Residues(chosen), settings.protein_mass
        kda = residues.masses(residues.starts[:-1], residues.starts[1:] - 1) / 1000
        chosen = [chosen[i] for i in np.flatnonzero((kda >= low) & (kda <= high))]
        if not chosen:
            raise SpeclibError(f"no protein weighs from {low:g} to {high:g} kDa.")
    return chosen


def _organisms(protein: Protein) -> set[str]:
    """Each name, and its first words: the genus and the species."""
    found = (m for text in protein[:2] for m in _ORGANISM.findall(text[:2000]))
    names = ("".join(groups).lower().split() for groups in found)
    return {" ".join(words[:count]) for words in names for count in (1, 2, len(words))}
