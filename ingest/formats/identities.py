"""The peptide that a library entry or a table names, as ProForma."""

import re
from collections.abc import Iterable

from speclib.chemistry.dialects import BRACKETS
from speclib.chemistry.peptides import Peptide
from speclib.chemistry.proforma import SeveralPeptidesError

# On the first residue, these modify the N-terminus, unless that residue is a lysine.
_TERMINAL = (
    "acetyl",
    "carbamyl",
    "tmt",
    "tmt2plex",
    "tmt6plex",
    "tmtpro",
    "itraq4plex",
    "itraq8plex",
)
# NIST's TMT is the sixplex reagent, where Unimod's is the unlabelled one.
_NIST_NAMES = {"TMT": "TMT6plex"}
_NIST_MOD = re.compile(r"(-?\d{1,4}),([A-Z]),((?:[^/()]|\([^(),/]*\))+)")


def proforma(sequence: str, mods: Iterable[tuple[int, str]] = ()) -> str | None:
    """Return the modified peptide, or None for no peptide or a choice of several.

    Each modification has a position and a name. Residues count from 1, and 0 is the N-terminus.
    """
    if re.fullmatch(r"\[?[A-Z,]+\]?", sequence):  # PRIDE's list of choices
        choices = set(sequence.strip("[]").split(","))
        if len(choices) > 1:
            return None
        sequence = choices.pop()
    try:
        return str(Peptide.parse(sequence).modified(mods))
    except SeveralPeptidesError:  # It gets no mass, but still tells its spectra from others.
        return sequence.strip()
    except ValueError:
        return None


def of_mgf(sequence: str, title: str, pride_mods: str) -> str | None:
    """Read MGF's SEQ, or the sequence in a title of PRIDE's, with mods such as `13-MOD:00425`."""
    if not sequence:
        if "sequence=" not in title:
            return None
        in_title = re.search(r"\bsequence=(\[?[A-Z,]+\]?)", title)
        sequence = in_title[1] if in_title else ""
    listed = re.findall(r"(\d{1,4})-((?:UNI)?MOD:\d+)", pride_mods.partition(";")[0])
    return proforma(sequence, ((int(position), name) for position, name in listed))


def of_msp(name: str, mods: str) -> str | None:
    """Read NIST's `PEPTIDEM(O)K/2`, with `Mods=1/7,M,Oxidation` or `Mods=1(7,M,Oxidation)`."""
    ion = re.match(r"([A-Zn][^\s/]*)/[1-9]", name)
    if not ion:
        return None
    listed = []
    for index, residue, kind in _NIST_MOD.findall(mods):
        is_terminal = index == "0" and kind.lower() in _TERMINAL and residue != "K"
        listed.append((0 if is_terminal else int(index) + 1, _NIST_NAMES.get(kind, kind)))
    sequence = ion[1]
    if listed:  # the marks in the name would repeat the listed modifications
        sequence = re.sub(rf"{BRACKETS}|\((?:[^()]|\([^()]*\))*\)|^n|c(?=\[)|-", "", sequence)
    return proforma(sequence, listed)


def of_table(sequence: str, mods: str) -> str | None:
    """Read a sequence with MS2PIP's `6|Carbamidomethyl|0|Acetyl`, where -1 is the C-terminus."""
    listed = re.findall(r"(-?\d{1,4})\|([^|]+)", mods)
    last = len(sequence) + 1
    return proforma(sequence, ((last if at == "-1" else int(at), name) for at, name in listed))
