"""The text between a modification's brackets, as ProForma or a search engine writes it."""

import re
from functools import lru_cache

from speclib.chemistry.names import KNOWN, find, standard_name
from speclib.chemistry.residues import RESIDUES, WATER

# Ties the places of one modification or cross-link together, perhaps with a score: `#g1(0.9)`.
_LABEL = re.compile(r"#\w+(\([\d.eE+-]+\))?$")
_RULE = re.compile(r"(position|limit):.*|com[ku]p|colocalise\w+", re.IGNORECASE)
_HYDROGEN = 1.007825
TERMINI = {"n": _HYDROGEN, "c": WATER - _HYDROGEN}
_RINGS = {"Q": "Gln->pyro-Glu", "E": "Glu->pyro-Glu"}


@lru_cache(maxsize=4096)
def read_tag(written: str, residue: str = "", terminus: str = "") -> str:
    """Return a tag with one standard name, its label, and its rules of placement.

    Comments and synonyms are dropped, so a mere comment gives ''. A tag on a terminus, n or c,
    comes with the residue next to it.
    """
    if not written.strip():
        raise ValueError("a pair of brackets is empty")
    names, rules, label = [], [], ""
    for part in map(str.strip, written.split("|")):
        if part.lower().startswith("info:"):
            continue
        if labelled := _LABEL.search(part):
            part, label = part[: labelled.start()], labelled[0]
        if _RULE.fullmatch(part):
            rules.append(part)
        elif part:
            names.append(_name(part, residue, terminus))
    known = [name for name in names if find(name)] if len(names) > 1 else []
    return "|".join(filter(None, [next(iter(known or names), "") + label, *rules]))


def split_tag(tag: str) -> tuple[str, str]:
    """Return the name and the label, without its score, of a tag that read_tag returned."""
    name = tag.partition("|")[0]
    if labelled := _LABEL.search(name):
        return name[: labelled.start()], labelled[0].partition("(")[0].lower()
    return name, ""


def _name(text: str, residue: str, terminus: str) -> str:
    if re.fullmatch(r"\d{2,4}(\.\d+)?", text):
        return _unsigned_mass_name(text, residue, terminus)
    # MaxQuant adds the site, as in `Oxidation (M)`, but some long names end in parentheses too.
    sited = re.fullmatch(r"(.*\S) \([^()]*\)", text)
    if sited and sited[1] not in KNOWN and _is_whole_name(text):
        sited = None
    return standard_name(sited[1] if sited else text, residue)


def _is_whole_name(text: str) -> bool:
    has_site = re.search(r"\((?:[A-Z]+|[\w ]*[NC]-term[ A-Z]*)\)$", text)
    return standard_name(text) != text or (not has_site and find(text) is not None)


def _unsigned_mass_name(text: str, residue: str, terminus: str) -> str:
    """Return the name for a mass without a sign, as in `M[147]`, `Q[111]` or `n[43]`.

    The mass may include the residue or terminus, or not. The reading that gives an everyday
    modification wins. Otherwise a mass above the residue's is taken to include it.
    A whole number stands for the everyday modification that rounds to it, if there is one.
    """
    mass = float(text)
    added = mass - (TERMINI[terminus] if terminus else RESIDUES.get(residue, 0.0))
    is_whole = "." not in text
    ring = [_RINGS[residue]] if residue in _RINGS else []
    for shift in (added, mass):
        for name in [*ring, *KNOWN]:
            if abs(KNOWN[name][0] - shift) < (0.5 if is_whole else 0.02):
                return name if is_whole else f"{shift:+.4f}"
    if is_whole and abs(added) < 0.5:
        return ""
    shift = added if added > -0.5 else mass
    return f"{shift:+.0f}" if is_whole else f"{shift:+.4f}"
