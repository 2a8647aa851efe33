"""The peptide that a library entry or a table names, as ProForma."""

import re
from collections.abc import Iterable

from speclib.chemistry.peptides import Peptide

_TERMINAL = ("acetyl", "carbamyl", "tmt", "tmt6plex")


def proforma(sequence: str, mods: Iterable[tuple[int, str]] = ()) -> str | None:
    """None for no peptide, or for a choice of several."""
    choices = (
        set(sequence.strip("[]").split(","))
        if re.fullmatch(r"[A-Z,\[\]]+", sequence)
        else {sequence}
    )
    try:
        return str(Peptide.parse(choices.pop()).modified(mods)) if len(choices) == 1 else None
    except ValueError:
        return None


def of_mgf(sequence: str, title: str, pride_mods: str) -> str | None:
    """PRIDE's exports give modifications as `13-MOD:00425`, or the sequence in the title."""
    if not sequence and "sequence=" not in title:
        return None
    titled = re.search(r"\bsequence=(\[?[A-Z,]+\]?)", title)
    mods = re.findall(r"(\d{1,4})-((?:UNI)?MOD:\d+)", pride_mods.partition(";")[0])
    return proforma(sequence or (titled[1] if titled else ""), ((int(at), x) for at, x in mods))


def of_msp(name: str, mods: str) -> str | None:
    """NIST's `PEPTIDEM(O)K/2`, with `Mods=1/7,M,Oxidation` or `Mods=1(7,M,Oxidation)`."""
    if not (ion := re.match(r"([A-Zn][^\s/]*)/[1-9]", name)):
        return None
    listed = [
        (0 if at == "0" and kind.lower() in _TERMINAL and residue != "K" else int(at) + 1, kind)
        for at, residue, kind in re.findall(r"(-?\d{1,4}),([A-Z]),((?:[^/()]|\(\d+\))+)", mods)
    ]
    return proforma(re.sub(r"\(.*?\)|\[.*?\]|^n", "", ion[1]) if listed else ion[1], listed)


def of_table(sequence: str, mods: str) -> str | None:
    """With MS2PIP's `6|Carbamidomethyl|0|Acetyl`, where -1 is the C-terminus."""
    listed = re.findall(r"(-?\d{1,4})\|([^|]+)", mods)
    return proforma(sequence, ((int(at) % (len(sequence) + 2), name) for at, name in listed))
