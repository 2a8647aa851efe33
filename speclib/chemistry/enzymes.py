"""Enzymes as users name them: `trypsin`, `cnbr+trypsin`, `semi-lys-c`, or a rule of their own."""

import difflib
import re
from functools import cache, lru_cache
from typing import NamedTuple

from speclib.chemistry.cleavage_rules import Bonds, Rule, looks_like_rule, own_rule

# Mascot's rules. `/p` also cuts before proline. Any other name is looked up in pyteomics.
ENZYMES = {
    "trypsin": Bonds("KR", "P"),
    "trypsin/p": Bonds("KR"),
    "lys-c": Bonds("K", "P"),
    "lys-c/p": Bonds("K"),
    "lys-n": Bonds(before="K"),
    "arg-c": Bonds("R", "P"),
    "asp-n": Bonds(before="D"),
    "glu-c": Bonds("E", "P"),
    "v8-de": Bonds("DE", "P"),
    "chymotrypsin": Bonds("FYWL", "P"),
    "pepsin": Bonds("FL"),
    "cnbr": Bonds("M"),
}
# Other names in use, without their spaces and hyphens.
_ALIASES = {
    "tryptic": "trypsin",
    "cyanogenbromide": "cnbr",
    "expasy:cnbr": "cnbr",
    "ms:1001307": "cnbr",
    "argc/p": "clostripain",
    "gluc/p": "glutamyl-endopeptidase",
    "elastase": "leukocyte-elastase",
}
_NO_ENZYME = ("none", "noenzyme", "unspecific", "nonspecific")
_SEMI = re.compile(r"semi[\s_-]*", re.IGNORECASE)
_MOST_CHARACTERS = 300


class Enzyme(NamedTuple):
    """All that cut a protein. A bond is cut if any of the rules says so."""

    name: str  # the same however it was spelled, and `parse_enzyme` reads it back
    rules: tuple[Rule, ...]
    semi: bool  # one end of a peptide may be anywhere
    makes_homoserine: bool  # of each methionine that it cuts after, as CNBr does

    @property
    def is_trypsin(self) -> bool:
        """Whether this is trypsin alone, with both ends of every peptide its own."""
        return self.name in ("trypsin", "trypsin/p", "expasy:trypsin", "MS:1001251", "MS:1001313")


@lru_cache(maxsize=64)
def parse_enzyme(text: str) -> Enzyme:
    """Return the enzyme that a user wrote, or raise ValueError with the cause."""
    if len(text) > _MOST_CHARACTERS:
        raise ValueError(f"it has {len(text):,} characters, and the limit is {_MOST_CHARACTERS}")
    written = [part.strip() for part in text.split("+")]
    parts = [_SEMI.sub("", part, 1) if _SEMI.match(part) else part for part in written]
    own = [part for part in parts if looks_like_rule(part)]
    if len(own) > 1 or (own and "" in parts):
        raise ValueError(
            f"in {text!r}, + can only join a rule to named enzymes. Within a rule, write | for"
            " 'or', and {1,5} for a repeat"
        )
    rules = dict((part, own_rule(part)) if part in own else _named(part) for part in parts)
    semi = parts != written
    name = "semi-" * semi + "+".join(sorted(rules))
    return Enzyme(name, tuple(rules.values()), semi, "cnbr" in rules)


def _named(written: str) -> tuple[str, Rule]:
    """Return the standard spelling and the rule of one enzyme."""
    key = _key(_ALIASES.get(_key(written), written))
    for name, rule in ENZYMES.items():
        if key == _key(name):
            return name, rule
    if key in _NO_ENZYME:
        raise ValueError("a fingerprint cannot be searched without an enzyme. Try semi-trypsin")
    # ExPASy's formic acid cuts after D. That of PSI-MS and Mascot, spelled so, cuts before it too.
    if written in ("Formic acid", "Formic_acid"):
        key = "ms:1001308"
    published = _published()
    if key not in published:
        raise ValueError(_unknown(written))
    return published[key]


def _key(name: str) -> str:
    return re.sub(r"[\s_\u2010-\u2015-]", "", name.lower())


@cache
def _published() -> dict[str, tuple[str, Rule]]:
    """Return the name and rule of each enzyme in pyteomics, by each key that stands for it.

    A name that several lists have means ours, then ExPASy's. The others go by `expasy:trypsin` or
    by their PSI-MS accession.
    """
    from pyteomics import parser  # It is slow to load.

    listed = [(name, f"expasy:{name}", rule) for name, rule in parser.expasy_rules.items()]
    listed += [(name, name.accession, rule) for name, rule in parser.psims_rules.items()]
    ours = set(map(_key, ENZYMES))
    found: dict[str, tuple[str, Rule]] = {}
    for name, full_name, rule in listed:
        if name == "trypsin_exception":  # These are bonds that trypsin leaves, and no enzyme.
            continue
        is_taken = _key(name) in ours or _key(name) in found
        standard = full_name if is_taken else name.lower()
        entry = (standard.replace(" ", "-"), re.compile(rule))
        found[_key(standard)] = found[_key(full_name)] = entry
    return found


def _unknown(written: str) -> str:
    names = list(dict.fromkeys([*ENZYMES, *(name for name, _ in _published().values())]))
    names = [name for name in names if ":" not in name]
    near = difflib.get_close_matches(written.lower(), names, 3)
    hint = f"Did you mean {' or '.join(near)}?" if near else f"Known are {', '.join(names)}."
    return (
        f"{written!r} is not a known enzyme. {hint} Join two with +, or give a rule in capitals,"
        " such as [KR](?!P)"
    )
