"""Mascot's embedded parameters, in a peak list or an MGF file.

CHARGE and MASS say what the masses mean, so the readers convert those to monoisotopic [M+H]+.
The other parameters describe a search. They stay on the spectrum, for `pmf` to apply.
"""

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from speclib.chemistry.peptides import as_peptide
from speclib.chemistry.residues import PROTON
from speclib.ingest.formats.records import parse_charge
from speclib.spectra.spectrum import Spectrum

Parameters = dict[str, str]

# The parameters that several lines add to. Of any other, the last line holds.
_LISTS = ("MODS", "IT_MODS")
# The option that does the job of each parameter.
OPTIONS = {
    "CLE": "--enzyme",
    "PFA": "--missed-cleavages",
    "MODS": "--fixed",
    "IT_MODS": "--variable",
    "TOL": "--tolerance",
    "TOLU": "--tolerance",
    "TAXONOMY": "--taxonomy",
    "SEG": "--protein-mass",
    "DB": "--fasta",
    "ACCESSION": "--fasta",
    "REPORT": "--top",
}
_MSMS_OPTIONS = OPTIONS | {
    "TOL": "--precursor-tolerance",
    "TOLU": "--precursor-tolerance",
    "ITOL": "--tolerance",
    "ITOLU": "--tolerance",
    "ERRORTOLERANT": "--max-shift",
}
_NAMED_CHARGES = {"mr": 0, "mh+": 1, "m+h": 1, "m+h+": 1, "m-h": -1, "m-h-": -1}
# Monoisotopic over average mass, for the average residue of Senko et al. 1995.
_MONOISOTOPIC_SHARE = 111.0543 / 111.1254
AVERAGE_TOLERANCE = "200ppm"  # allows for peptides that are unlike that residue
AVERAGE = ("MASS", "Average")
_MOST_NAMED = 40


def add_parameter(parameters: Parameters, name: str, value: str) -> None:
    if name in _LISTS and parameters.get(name):
        value = f"{parameters[name][:1000]},{value}"
    parameters[name] = value


def charge_of_masses(value: str) -> int | None:
    """Return the charge that CHARGE states, which is 0 for neutral masses, or else None."""
    word = re.sub(r"[\s\[\]()]", "", value.lower()).replace("\u2212", "-")
    return _NAMED_CHARGES.get(word, parse_charge(word))


def of_peak_list(spectrum: Spectrum, parameters: Parameters) -> Spectrum:
    """Return a plain list's spectrum with its parameters. CHARGE is that of every mass."""
    charge = charge_of_masses(parameters.get("CHARGE", ""))
    if charge is not None:
        spectrum = _protonated(spectrum, charge)
        parameters = {name: value for name, value in parameters.items() if name != "CHARGE"}
    return _with_parameters(spectrum, parameters)


def of_ions(spectrum: Spectrum, charge: str, parameters: Parameters) -> Spectrum:
    """Return an MGF file's spectrum with its parameters.

    CHARGE is that of the precursor. Without one, only Mr and 1- are taken to describe the peaks,
    because converters write a default such as 2+ above any spectrum. The scan of an LC-MS run has
    peaks of many charges, so there 1- only gives the polarity.
    """
    stated = charge_of_masses(charge)
    if stated == -1 and not spectrum.precursor_mz and spectrum.retention_time is not None:
        return _with_parameters(replace(spectrum, polarity="negative"), parameters)
    if spectrum.precursor_mz and stated == 0 and spectrum.charge is None:
        spectrum = replace(spectrum, precursor_mz=spectrum.precursor_mz + PROTON, charge=1)
    elif not spectrum.precursor_mz and spectrum.ms_level == 1 and stated in (0, -1):
        spectrum = replace(_protonated(spectrum, stated), charge=None)
    return _with_parameters(spectrum, parameters)


def _protonated(spectrum: Spectrum, charge: int) -> Spectrum:
    if charge == 1:
        return spectrum
    return replace(spectrum, mz=spectrum.mz * (abs(charge) or 1) + (1 - charge) * PROTON)


def _with_parameters(spectrum: Spectrum, parameters: Parameters) -> Spectrum:
    """Apply MASS, and leave the other parameters on the spectrum."""
    if not parameters:
        return spectrum
    rest = dict(parameters)
    mass = rest.get("MASS", "").lower()
    if mass.startswith("mono"):
        del rest["MASS"]
    elif mass.startswith("av"):
        rest["MASS"] = AVERAGE[1]  # it stays, because the conversion is not exact
        precursor = spectrum.precursor_mz and spectrum.precursor_mz * _MONOISOTOPIC_SHARE
        spectrum = replace(spectrum, mz=spectrum.mz * _MONOISOTOPIC_SHARE, precursor_mz=precursor)
    return replace(spectrum, parameters=tuple(rest.items()))


def is_qualifier(sequence: str) -> bool:
    """Whether SEQ gives only part of a peptide, as in `N-ACD` or `AC[IL]K`."""
    if re.match(r"[bnc*]\s*-", sequence, re.IGNORECASE):
        return True
    text = sequence.upper() if sequence.islower() else sequence
    if not re.fullmatch(r"(?:[A-Z]|\[[A-Z]+\])+", text) or re.fullmatch(r"\[[A-Z]+\]", text):
        return False
    # Brackets may also hold a modification in capitals, such as CAM or GG.
    two_residues = re.search(r"\[([^O])(?!\1)[^O]\]", text)
    return bool(two_residues) or ("[" in text and as_peptide(sequence) is None)


class Notices:
    """Gathers what there is to say of parameters, so that many files give one warning."""

    def __init__(self) -> None:
        self._files: dict[str, dict[str, None]] = {}

    def add(self, file: str, causes: Iterable[str]) -> None:
        for cause in causes:
            self._files.setdefault(cause, {})[file] = None

    def __iter__(self) -> Iterator[str]:
        for cause, files in self._files.items():
            others = f" and {len(files) - 1:,} more" if len(files) > 1 else ""
            yield f"{next(iter(files))}{others}: {cause}"

    def warn(self) -> None:
        for notice in self:
            logging.getLogger("speclib").warning("%s", notice)


def unapplied(spectrum: Spectrum, applied: Iterable[str] = ()) -> Iterator[str]:
    """Yield the warnings about a spectrum's parameters, except for those named in `applied`."""
    parameters = dict(spectrum.parameters)
    for name in applied:
        parameters.pop(name, None)
    if AVERAGE in parameters.items():
        del parameters["MASS"]
        yield (
            "MASS=Average, so the monoisotopic masses are estimates; "
            f"they need a --tolerance of at least {AVERAGE_TOLERANCE}"
        )
    for name, choices in (("CHARGE", "1+, Mr or 1-"), ("MASS", "Monoisotopic or Average")):
        if (value := parameters.pop(name, None)) is not None:
            yield f"{name}={value[:40]} is ignored, so masses stay as written; write {choices}"
    options = _MSMS_OPTIONS if spectrum.precursor_mz else OPTIONS
    names = list(parameters)[:_MOST_NAMED]
    listed = [f"{name} (use {options[name]})" for name in names if name in options]
    if others := [name[:40] for name in names if name not in options]:
        listed.append(f"{', '.join(others)} (no such option)")
    if listed:
        yield f"these Mascot parameters are ignored: {'; '.join(listed)}"
