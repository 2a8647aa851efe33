"""The names of modifications, and what each one adds."""

import re
from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

from speclib.chemistry.unimod import Definition, unimod
from speclib.chemistry.vocabularies import look_up

# The everyday modifications: Unimod's name, its mass, and where it sits if the user does not say.
# They need no vocabulary loaded, and they alone are offered as the name of a bare mass.
KNOWN = {
    "Acetyl": (42.010565, "Protein N-term"),
    "Amidated": (-0.984016, "Protein C-term"),
    "Ammonia-loss": (-17.026549, "N-term C"),
    "Carbamidomethyl": (57.021464, "C"),
    "Carbamyl": (43.005814, "N-term"),
    "Carboxymethyl": (58.005479, "C"),
    "Cation:K": (37.955882, "DE"),
    "Cation:Na": (21.981943, "DE"),
    "Deamidated": (0.984016, "NQ"),
    "Dimethyl": (28.031300, "K"),
    "Dioxidation": (31.989829, "MW"),
    "Formyl": (27.994915, "N-term"),
    "Gln->pyro-Glu": (-17.026549, "N-term Q"),
    "Glu->pyro-Glu": (-18.010565, "N-term E"),
    "Guanidinyl": (42.021798, "K"),
    "Methyl": (14.015650, "DE"),
    "Methylthio": (45.987721, "C"),
    "Nethylmaleimide": (125.047679, "C"),
    "Oxidation": (15.994915, "M"),
    "Phospho": (79.966331, "STY"),
    "Propionamide": (71.037114, "C"),
    "Pyridylethyl": (105.057849, "C"),
    "Pyro-carbamidomethyl": (39.994915, "N-term C"),
    "Sulfo": (79.956815, "Y"),
    "TMT6plex": (229.162932, "K"),
}
# Names in common use that Unimod lacks, and PSI-MOD's numbers as PRIDE writes them.
_OTHER_NAMES = {
    "Acetyl": "ac mod:00394",
    "Carbamidomethyl": "cam carbamidomethylation mod:01060 mod:00397",
    "Deamidated": "de mod:00400",
    "Dimethyl": "dimethylation",
    "GG": "digly diglycine",
    "Oxidation": "o ox mod:00425 mod:00719",
    "Phospho": "p ph mod:00696",
    "Sulfo": "sulfation",
    "TMT6plex": "tmt10plex tmt11plex",
    "TMTpro": "tmt16plex tmt18plex tmtpro16plex tmtpro18plex",
    "Trimethyl": "trimethylation",
}
_ALIASES = {alias: name for name, aliases in _OTHER_NAMES.items() for alias in aliases.split()}
_ALIASES |= {name.lower(): name for name in KNOWN}
# Names whose meaning depends on the residue. The empty key stands for any other residue.
_PYRO = {"E": "Glu->pyro-Glu", "P": "Pro->pyro-Glu", "": "Gln->pyro-Glu"}
_BY_RESIDUE = {
    "pyro_glu": _PYRO,
    "pyro-glu": _PYRO,
    "pyroglu": _PYRO,
    "gl": {"E": "Glu->pyro-Glu", "Q": "Gln->pyro-Glu", "K": "GG"},  # MaxQuant's
}
MASS = re.compile(r"[+-](\d{1,5}(\.\d*)?|\.\d+)")
_ISOTOPE = re.compile(r"(13C|2H|15N|18O)\((\d{1,3})\)", re.IGNORECASE)
_LONGEST_NAME = 300


def standard_name(written: str, residue: str = "") -> str:
    """Return Unimod's name for a modification on this residue. Any other is returned as it is."""
    prefix, _, value = written.partition(":")
    if MASS.fullmatch(value.strip()) and re.fullmatch(
        "[umrxg]|obs|(uni|xl)?mod|resid|gno", prefix.lower()
    ):
        return value.strip()
    key = written.lower()
    if prefix.lower() in ("u", "unimod"):
        key = re.sub(r"^0*(\d+)$", r"unimod:\1", value.strip().lower())
    if MASS.fullmatch(key):
        return key
    if choices := _BY_RESIDUE.get(key):
        return choices.get(residue) or choices.get("", written)
    if key in _ALIASES:
        return _ALIASES[key]
    entry = unimod().by_name.get(key)
    return entry.name if entry else written


@lru_cache(maxsize=4096)
def find(name: str) -> Definition | None:
    """Return what the modification of this standard name or signed mass adds, or None."""
    if MASS.fullmatch(name):
        return Definition(name, float(name), {})
    if not re.search("[A-Za-z]", name) or len(name) > _LONGEST_NAME:
        return None
    return unimod().by_name.get(name.lower()) or _labelled(name) or look_up(name)


def _labelled(name: str) -> Definition | None:
    """Return a label that Unimod lacks but would write as `Label:2H(8)` or `Formyl:13C(1)`."""
    base, _, isotopes = name.partition(":")
    plain = Definition(name, 0.0, {}) if base.lower() == "label" else None
    plain = plain or unimod().by_name.get(base.lower())
    if not plain or not isotopes or _ISOTOPE.sub("", isotopes):
        return None
    swapped: Counter[str] = Counter()
    for isotope, count in _ISOTOPE.findall(isotopes.upper()):
        swapped.update({isotope: int(count), isotope[-1]: -int(count)})
    mass = plain.mass + sum(unimod().atom_masses[atom] * n for atom, n in swapped.items())
    swapped.update(plain.atoms)
    return Definition(name, mass, swapped)


def define(name: str) -> Definition:
    """Return what a modification adds. An unknown name raises ValueError."""
    if found := find(name):
        return found
    raise ValueError(
        f"the modification {name[:60]!r} is not known; {suggest(name)}give its Unimod name or "
        "number, or its mass, as +15.995"
    )


def mod_mass(name: str) -> float:
    """Return the mass that a modification adds. An unknown name raises ValueError."""
    return KNOWN[name][0] if name in KNOWN else define(name).mass


def mod_charge(name: str) -> int:
    """Return the charge that a modification brings. Only a formula can state one."""
    return define(name).charge if ":z" in name.lower() else 0


@lru_cache(maxsize=256)
def suggest(word: str, others: Iterable[str] = ()) -> str:
    """Return a question that offers the closest names, of Unimod and of `others`, or ''."""
    names = {key: entry.name for key, entry in unimod().by_name.items() if key[:7] != "unimod:"}
    names |= {name.lower(): name for name in others}
    close = get_close_matches(word[:60].lower(), names, n=6, cutoff=0.7)
    offered = list(dict.fromkeys(names[key] for key in close))[:3]
    return f"did you mean {' or '.join(offered)}? Otherwise " if offered else ""
