"""The proteins that a search is limited to, by mass and by organism."""

import difflib
import logging
from collections.abc import Iterable, Mapping

import numpy as np

from speclib.errors import SpeclibError
from speclib.proteins.database import Database
from speclib.proteins.organisms import Organism, exact_names, names_of, organism_of, wider_names
from speclib.proteins.protein import Protein
from speclib.settings import Settings

# What a taxonomy says of some names and numbers. Each lineage ends in the taxon itself.
# It is empty for a taxon that the user asked for and the taxonomy lacks.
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


def _numbered(organism: Organism, lineages: Lineages) -> list[tuple[str, ...]]:
    return [lineages[name] for name in organism if name.isdecimal() and lineages.get(name)]


def _lineages(organism: Organism, lineages: Lineages) -> list[tuple[str, ...]]:
    """Return the lineage of an organism's most exact name, or several if it is several species."""
    if numbered := _numbered(organism, lineages):
        return numbered
    if named := [lineages[name] for name in organism if " " in name and lineages.get(name)]:
        return named
    # A number that the taxonomy lacks may be a strain's, but its genus may be only a namesake.
    has_number = any(map(str.isdecimal, organism))
    wider = [
        name
        for name in wider_names(organism)
        if " " in name or (not has_number and _is_scientific(name, lineages))
    ]
    return [lineages[name] for name in [*exact_names(organism), *wider] if lineages.get(name)][:1]


def _is_scientific(name: str, lineages: Lineages) -> bool:
    return _key(name) in map(_key, lineages.get(name, ())[-1:])


def _own_names(organism: Organism, lineages: Lineages) -> list[str]:
    """Return the names by which a header may be chosen. They must not contradict its number."""
    numbered = _numbered(organism, lineages)
    if not numbered:
        return names_of(organism)
    return [name for name in exact_names(organism) if _has(lineages.get(name, ()), numbered)]


def _has(top: tuple[str, ...], lineages: Iterable[tuple[str, ...]]) -> bool:
    """Tell whether any of the lineages runs through the taxon whose lineage is `top`."""
    return any(lineage[: len(top)] == top for lineage in lineages)


def _of_taxa(
    organisms: list[Organism], taxa: Iterable[str], lineages: Lineages | None
) -> np.ndarray:
    """Mark the organisms that belong to any of the taxa. A taxon that has none is an error."""
    placed = [_lineages(organism, lineages or {}) for organism in organisms]
    spellings = [
        {*_own_names(organism, lineages or {}), *(name for lineage in own for name in lineage)}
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
            inside |= [_has(top, own) for own in placed]
        if not inside.any():
            raise SpeclibError(_unknown(taxon, spelled, lineages))
        chosen |= inside
    return chosen


def _unknown(taxon: str, spelled: dict[str, str], lineages: Lineages | None) -> str:
    """Return the message for a taxon without proteins, with the known names that are most alike."""
    in_taxonomy = {_key(name): name for lineage in (lineages or {}).values() for name in lineage}
    in_taxonomy |= {
        _key(name): lineage[-1] for name, lineage in (lineages or {}).items() if lineage
    }
    if scientific := in_taxonomy.get(_key(taxon)):
        return f"no protein in the FASTA files is known to belong to {scientific}."
    message = f"no FASTA header names the organism {taxon!r}"
    if lineages is not None:
        is_absent = taxon in lineages
        message += ", and it is not in the taxonomy" if is_absent else ", nor does any lineage"
    message += "."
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
    if taxon not in lineages:  # These are the lineages that a library remembers.
        return f"{message} To look it up, give --lineages in the same command."
    return message
