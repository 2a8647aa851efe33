"""The proteins that a search is limited to, by mass and by organism."""

import difflib
import logging
from collections.abc import Iterable, Mapping

import numpy as np

from speclib.errors import SpeclibError
from speclib.proteins.database import Database
from speclib.proteins.organisms import Organism, names_of, organism_of
from speclib.proteins.protein import Protein
from speclib.settings import Settings

# What a taxonomy says of some names and numbers. Each lineage ends in the taxon itself.
Lineages = Mapping[str, tuple[str, ...]]


def selected(proteins: Database, settings: Settings, lineages: Lineages | None = None) -> Database:
    """Return the proteins of the organisms and masses that the settings ask for.

    `lineages` is None if the user gave no taxonomy. It answers `names_to_look_up`.
    """
    chosen = np.ones(len(proteins), dtype=bool)
    if settings.taxonomy:
        chosen = _of_taxa(proteins.organisms, settings.taxonomy, lineages)[proteins.organism]
    if settings.protein_mass:
        low, high = settings.protein_mass
        chosen &= (proteins.kda >= low) & (proteins.kda <= high)
        if not chosen.any():
            raise SpeclibError(f"no protein weighs from {low:g} to {high:g} kDa.")
    return proteins.keep(chosen)


def names_to_look_up(proteins: Database) -> set[str]:
    """Return the names and numbers whose lineages would place these proteins."""
    return {name for organism in proteins.organisms for name in names_of(organism)}


def warn_of_unplaced(proteins: Database, settings: Settings, lineages: Lineages | None) -> None:
    """Say how many proteins `--taxonomy` leaves out only because their organism is not known."""
    if not settings.taxonomy:
        return
    organisms = proteins.organisms
    known = [bool(each if lineages is None else _lineages(each, lineages)) for each in organisms]
    is_clear = np.array(known) | _of_taxa(organisms, settings.taxonomy, lineages)
    unplaced = np.flatnonzero(~is_clear[proteins.organism])
    if len(unplaced):
        example = proteins[unplaced[0]]
        names = ", ".join(organism_of(example)) or "no organism in its header"
        logging.getLogger("speclib").warning(
            "%s of %s proteins %s, so --taxonomy leaves them out. One is %r (%s).",
            f"{len(unplaced):,}",
            f"{len(proteins):,}",
            "name no organism" if lineages is None else "could not be placed in the lineages",
            example.accession,
            names,
        )


def of_other_organisms(protein: Protein, others: Iterable[Protein]) -> list[Protein]:
    """Return those of `others` whose headers name another organism than the protein's does."""
    own = _keys(organism_of(protein))
    named = ((other, _keys(organism_of(other))) for other in others)
    # One header may name the same organism in more ways than another.
    return [other for other, names in named if not (names <= own or own <= names)]


def _key(name: str) -> str:
    """Return a name as `--taxonomy` is parsed, and with spaces for underscores."""
    return " ".join(name.replace("_", " ").lower().split())


def _keys(organism: Organism) -> set[str]:
    return set(map(_key, names_of(organism)))


def _lineages(organism: Organism, lineages: Lineages) -> list[tuple[str, ...]]:
    """Return the lineage of an organism's most exact name, or several if it is several species."""
    numbered = [lineages[name] for name in organism if name.isdecimal() and name in lineages]
    named = [lineages[name] for name in organism if " " in name and name in lineages]
    nearest = [lineages[name] for name in names_of(organism) if name in lineages][:1]
    return numbered or named or nearest


def _of_taxa(
    organisms: list[Organism], taxa: Iterable[str], lineages: Lineages | None
) -> np.ndarray:
    """Mark the organisms that belong to any of the taxa. A taxon that has none is an error."""
    placed = [_lineages(organism, lineages or {}) for organism in organisms]
    spellings = [
        {*names_of(organism), *(name for lineage in own for name in lineage)}
        for organism, own in zip(organisms, placed, strict=True)
    ]
    spelled = {name: _key(name) for name in sorted(set().union(*spellings))}
    chosen = np.zeros(len(organisms), dtype=bool)
    for taxon in taxa:
        wanted = _key(taxon)
        same = {name for name, key in spelled.items() if key == wanted}
        inside = np.array([not same.isdisjoint(names) for names in spellings])
        # A number or a synonym is not in any lineage, but its own lineage starts those below it.
        if top := (lineages or {}).get(taxon):
            inside |= [any(lineage[: len(top)] == top for lineage in own) for own in placed]
        if not inside.any():
            raise SpeclibError(_unknown(taxon, spelled, lineages))
        chosen |= inside
    return chosen


def _unknown(taxon: str, spelled: dict[str, str], lineages: Lineages | None) -> str:
    """Return the message for a taxon without proteins, with the known names that are most alike."""
    if lineages and taxon in lineages:
        return f"no protein in the FASTA files is known to belong to {lineages[taxon][-1]}."
    message = f"no FASTA header names the organism {taxon!r}"
    message += "." if lineages is None else ", and no protein's lineage has it."
    names = {key: name for name, key in spelled.items() if not key.isdecimal()}
    wanted = _key(taxon)
    # "coli" and "E. coli" are not spelled much like Escherichia coli, but end as it does.
    epithet = wanted.replace(".", " ").split()[-1:]
    species = [key for key in names if key.split()[1:] == epithet]
    close = dict.fromkeys([*species, *difflib.get_close_matches(wanted, names, cutoff=0.75)])
    if close:
        message += f" Did you mean {' or '.join(repr(names[key]) for key in list(close)[:3])}?"
    elif names:
        example = min(names, key=lambda key: (key.count(" ") != 1, key))  # a species, if any
        message += f" One that is known is {names[example]!r}."
    if lineages is None:
        return f"{message} For a taxon above the genus, give a taxonomy with --lineages."
    if taxon.isdecimal():
        return f"{message} A higher taxon's number needs --lineages in the same command."
    return message
