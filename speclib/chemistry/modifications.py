"""Modifications, written as Mascot lists them: `Oxidation (M)`, `+42.0106 (Protein N-term)`."""

import logging
import re
from dataclasses import dataclass
from functools import cache

from speclib.chemistry.names import KNOWN, MASS, define, mod_charge, mod_mass, standard_name
from speclib.chemistry.unimod import unimod

# Parentheses that hold a digit belong to the name, as in `Label:13C(6) (K)`.
_WRITTEN = re.compile(r"(.*?)(?:\(([^()\d]+)\)|@(.+))?")
_SITE = re.compile(
    r"(?:(?:any\s+|(protein\s+))?([nc])-?term(?:inal|inus)?)?\s*([a-z]*)", re.IGNORECASE
)
_LONGEST = 300


@dataclass(frozen=True)
class Modification:
    name: str
    mass: float
    residues: str  # those that it can sit on; empty for any residue
    terminus: str = ""  # N or C
    protein: bool = False  # the protein's terminus, not each peptide's

    @classmethod
    def parse(cls, text: "str | Modification") -> "Modification":
        """Read a name or a mass, and a site. A name alone is given its usual site."""
        word, where = _split(str(text).strip())
        site = _SITE.fullmatch(where)
        name = _name(word, site[3].upper() if site else "")
        mass = mod_mass(name)
        if mod_charge(name):
            raise ValueError(f"give the mass of {name} without a charge")
        site = _SITE.fullmatch(where or _usual_site(name))
        if not site or not site[0] or set(site[3].upper()) & set("BJXZ"):
            raise ValueError(f"say where {name} sits, as (M), (ST), (N-term) or (Protein N-term)")
        residues = "".join(sorted(set(site[3].upper())))
        modification = cls(name, mass, residues, (site[2] or "").upper(), bool(site[1]))
        if not where:
            _warn_of_other_sites(modification)
        return modification

    def __str__(self) -> str:
        protein = "Protein" if self.protein else ""
        terminus = f"{self.terminus}-term" if self.terminus else ""
        where = [protein, terminus, self.residues]
        return f"{self.name} ({' '.join(filter(None, where))})"


def _split(text: str) -> tuple[str, str]:
    """Return the name and the site. Some long names of Unimod's end in what looks like a site."""
    written = _WRITTEN.fullmatch(text) if len(text) <= _LONGEST else None
    if not written or not written[1]:
        raise ValueError(f"write a modification as 'Oxidation (M)' or '+15.995 (M)': {text[:60]!r}")
    word = written[1].strip()
    if word not in KNOWN and text.lower() in unimod().by_name:
        return text, ""
    return word, (written[2] or written[3] or "").strip()


def _name(word: str, residues: str) -> str:
    """Return the standard name of a modification on these residues, or its signed mass."""
    if MASS.fullmatch(word) or MASS.fullmatch(f"+{word}"):
        return f"{float(word):+.10g}"
    names = sorted({standard_name(word, residue) for residue in residues or [""]})
    if len(names) > 1:
        raise ValueError(f"{word} has a mass for each residue; give {' and '.join(names)} apart")
    return names[0]


@cache  # Settings are parsed many times, and once is enough to say this.
def _warn_of_other_sites(taken: Modification) -> None:
    """Say which site a name alone was given, if Unimod has other usual ones."""
    sites = define(taken.name).usual_sites
    usual = [Modification.parse(f"{taken.name} ({site})") for site in sites]
    if others := [str(other) for other in usual if not _covers(taken, other)]:
        logging.getLogger("speclib").warning(
            '%s has no site, so it is taken as %s only. For others, add any of "%s".',
            taken.name,
            taken,
            ", ".join(others),
        )


def _covers(wide: Modification, narrow: Modification) -> bool:
    """Tell whether every place where `narrow` can sit is one where `wide` can."""
    on_residues = not wide.residues or set(narrow.residues or "?") <= set(wide.residues)
    at_terminus = wide.terminus in ("", narrow.terminus) and (narrow.protein or not wide.protein)
    return on_residues and at_terminus


def _usual_site(name: str) -> str:
    return KNOWN[name][1] if name in KNOWN else next(iter(define(name).sites), "")
