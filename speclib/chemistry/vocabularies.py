"""ProForma's other ways to name a modification: PSI-MOD, XL-MOD, RESID, GNO, formulas and glycans.

pyteomics's shared resolvers download their vocabularies. Ours are separate objects that are handed
psims's bundled copies, so they never do, and a caller's own use of pyteomics is left as it was.
"""

import gzip
import re
import warnings
from functools import cache
from typing import Any

from speclib.chemistry.unimod import Definition, bundled

_PREFIXES = {"m": "mod", "x": "xlmod", "r": "resid", "g": "gno"}
_NAMED = ("mod", "xlmod", "resid")  # searched in this order for a name without a prefix
_RESID_ORDER = "ARNDCEQGHILKMFPSTWYV"  # of its entries AA0001 to AA0020
_SUGARS = re.compile(r"(?:[A-Za-z][\w-]*+ *|\{[^{}]+\}\d* *)+")
_GLYTOUCAN = re.compile(r"G\d{5}[A-Z]{2}", re.IGNORECASE)


def look_up(name: str) -> Definition | None:
    """Return what a name such as `MOD:00719`, `X:DSS` or `Formula:C2H2O` adds, or None."""
    prefix, _, value = name.partition(":")
    prefix = _PREFIXES.get(prefix.lower(), prefix.lower())
    if prefix not in (*_NAMED, "gno", "formula", "glycan") or not value:
        prefix, value = "gno" if _GLYTOUCAN.fullmatch(name) else "", name
    for vocabulary in [prefix] if prefix else _NAMED:
        if found := _resolve(vocabulary, value.strip()):
            return _definition(name, found)._replace(usual_sites=_sites(vocabulary, found))
    return None


def _resolve(vocabulary: str, value: str) -> dict[str, Any] | None:
    """Return pyteomics's record of a modification, or None if it has none with a mass."""
    from pyteomics import proforma

    if vocabulary == "gno":
        vocabulary, value = "glycan", _glycans().get(value.upper(), "")
    resolver = _resolver(vocabulary) if vocabulary in _NAMED else None
    try:
        with warnings.catch_warnings(action="ignore"):
            if resolver is not None:
                return resolver(*resolver.parse_identifier(value))
            if vocabulary == "formula":
                # pyteomics needs a count after an isotope, and a small z before a charge.
                value = re.sub(r"(?<=[A-Za-z])\]", "1]", value.replace(" ", ""))
                return proforma.FormulaModification(value.replace(":Z", ":z")).resolve()
            # pyteomics skips what it cannot read in a glycan, such as the 2 of Hex(2).
            value = re.sub(r"\((\d+)\)", r"\1", value)
            return (
                proforma.GlycanModification(value).resolve() if _SUGARS.fullmatch(value) else None
            )
    except Exception:  # pyteomics has no one kind of error for a name that it cannot resolve.
        return None


def _definition(name: str, found: dict[str, Any]) -> Definition:
    """Return pyteomics's record as ours. It writes 13C as C[13], and a charge as electrons."""
    counts = (found["composition"] or {}).items()
    atoms = {re.sub(r"(\w+)\[(\d+)\]", r"\2\1", atom): count for atom, count in counts}
    charge = -atoms.pop("e-", 0)
    return Definition(name, found["mass"], atoms, charge=charge)


def _sites(vocabulary: str, found: dict[str, Any]) -> tuple[str, ...]:
    """Return the site that a term of PSI-MOD or RESID is defined on, if it has one."""
    if vocabulary not in ("mod", "resid"):
        return ()
    term = _resolver(vocabulary).database[found["id"]]
    if vocabulary == "resid":
        numbers = {int(parent[2:]) for one in term.corrections[:1] for parent in one.parents}
        terminus, origins = "", [_RESID_ORDER[n - 1] for n in numbers if 0 < n <= 20]
    else:
        terminus = term.get("TermSpec") if term.get("TermSpec") in ("N-term", "C-term") else ""
        origins = [origin.strip() for origin in str(term.get("Origin")).split(",")]
    site = f"{terminus} {''.join(sorted(set(origins) & set(_RESID_ORDER)))}".strip()
    return (site,) if site else ()


@cache
def _resolver(vocabulary: str) -> Any:
    from psims.controlled_vocabulary import ControlledVocabulary, resid
    from pyteomics import proforma

    if vocabulary == "resid":
        with gzip.open(bundled("residues.xml.gz")) as file:
            return proforma.ResidResolver(database=resid.RESID(file))
    is_psimod = vocabulary == "mod"
    with gzip.open(bundled("psi-mod.obo.gz" if is_psimod else "XLMOD.obo.gz")) as file:
        # By default, a missing term makes psims download the vocabularies that this one imports.
        terms = ControlledVocabulary.from_obo(file, import_resolver=lambda address: None)
    return (proforma.PSIModResolver if is_psimod else proforma.XLMODResolver)(database=terms)


@cache
def _glycans() -> dict[str, str]:
    """Return the sugars of each glycan of GNO. Its 170 MB are too many to load whole."""
    sugars = {}
    accession = ""
    with gzip.open(bundled("gno.obo.gz"), "rt", encoding="utf-8") as file:
        for line in file:
            if line.startswith("id: GNO:"):
                accession = line.removeprefix("id: GNO:").strip()
            elif line.startswith("property_value: GNO:00000202 "):
                sugars[accession] = line.split('"')[1]
    return sugars
