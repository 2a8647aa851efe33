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
    """Return the distinct proteins of the organisms and masses that the settings ask for."""
    chosen = distinct(proteins)
    if settings.taxonomy:
        chosen = _of_taxa(chosen, set(settings.taxonomy))
    if settings.protein_mass:
        chosen = _of_mass(chosen, *settings.protein_mass)
    return chosen


def of_other_organisms(protein: Protein, others: Iterable[Protein]) -> list[Protein]:
    """Return those of `others` whose headers name another organism than the protein's does."""
    own = _organisms(protein)
    named = ((other, _organisms(other)) for other in others)
    # One header may name the same organism in more ways than another.
    return [other for other, names in named if not (names <= own or own <= names)]


def _of_taxa(proteins: list[Protein], taxa: set[str]) -> list[Protein]:
    organisms = [_organisms(protein) for protein in proteins]
    known = set().union(*organisms)
    for taxon in taxa - known:
        hint = ""
        if known:
            example = min(known, key=lambda name: (" " not in name, name))  # a species, if any
            hint = f", as one does {example!r}"
        raise SpeclibError(f"no FASTA header names the organism {taxon!r}{hint}.")
    return [protein for protein, names in zip(proteins, organisms, strict=True) if names & taxa]


def _of_mass(proteins: list[Protein], low: float, high: float) -> list[Protein]:
    residues = Residues(proteins)
    kda = residues.masses(residues.starts[:-1], residues.starts[1:] - 1) / 1000
    chosen = [proteins[i] for i in np.flatnonzero((kda >= low) & (kda <= high))]
    if not chosen:
        raise SpeclibError(f"no protein weighs from {low:g} to {high:g} kDa.")
    return chosen


def _organisms(protein: Protein) -> set[str]:
    """Return the organism names in a protein's header, each also cut to genus and to species."""
    header = (protein.accession, protein.description)
    found = (groups for text in header for groups in _ORGANISM.findall(text[:2000]))
    names = ("".join(groups).lower().split() for groups in found)
    return {" ".join(words[:count]) for words in names for count in (1, 2, len(words))}
