"""Spectra of labelled peptides that share no code, and few assumptions, with `quantify`.

Patterns are built atom by atom from pyteomics' isotopes. Peaks have shapes that the fit lacks.
"""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
from pyteomics import mass
from scipy.signal import lfilter

from speclib.spectra.spectrum import Spectrum

PROTON = 1.00727647
_GRID = np.linspace(-60, 60, 4801)  # in widths


class Pair(NamedTuple):
    """A peptide, and the label on the last residue of its standard or on all of it."""

    sequence: str
    label: str  # as "13C(6)15N(2)", or "15N" for every nitrogen

    @property
    def standard(self) -> str:
        whole = "(" not in self.label
        return f"<{self.label}>{self.sequence}" if whole else f"{self.sequence}[Label:{self.label}]"

    def table(self, purity: object = "") -> str:
        return (
            f"peptide\tstandard\tamount\tpurity\n{self.sequence}\t{self.standard}\t100\t{purity}\n"
        )


PAIRS = {
    "13C and 15N": Pair("LVNELTEFAK", "13C(6)15N(2)"),
    "13C": Pair("HPGDFGADAQGAMTK", "13C(6)"),
    "15N throughout": Pair("VEADIAGHGQEVLIR", "15N"),
    "2H": Pair("DRVYIHPFHL", "2H(3)"),
    "18O": Pair("GLSDGEWQQVLNVWGK", "18O(2)"),
}


@cache
def pattern(sequence: str, label: str = "", purity: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Return the m/z and the share of each nominal mass of MH+, adding one atom at a time."""
    atoms = dict(mass.Composition(sequence=sequence))
    choices = []
    for number, element, count in re.findall(r"(\d+)([A-Z])(?:\((\d+)\))?", label):
        count = int(count or atoms[element])
        atoms[element] -= count
        light, heavy = (mass.nist_mass[element][key][0] for key in (0, int(number)))
        choices += [[(light, 1 - purity), (heavy, purity)]] * count
    for element, count in atoms.items():
        choices += [[pair for key, pair in mass.nist_mass[element].items() if key]] * count
    peaks = {0: (1.0, PROTON)}  # by nominal mass: the share, and the share times the m/z
    for isotopes in choices:
        grown = {}
        for nominal, (share, moment) in peaks.items():
            for added, chance in isotopes:
                if share * chance > 1e-13:
                    so_far = grown.get(key := nominal + round(added), (0, 0))
                    more = chance * (moment + share * added)
                    grown[key] = (so_far[0] + share * chance, so_far[1] + more)
        peaks = grown
    share, moment = np.transpose([peaks[nominal] for nominal in sorted(peaks)])
    return (moment / share)[share > 1e-6], share[share > 1e-6]


def _gaussian(u: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * u * u)


SHAPES = {
    "Gaussian": _gaussian,
    "split Gaussian": lambda u: _gaussian(u / np.where(u > 0, 1.6, 0.7)),
    "log-normal": lambda u: _gaussian(np.log(np.maximum(1 + 0.4 * u, 1e-9)) / 0.4),
    "power-law tail": lambda u: np.where(u < 0, _gaussian(u), (1 + u * u / 4) ** -1.75),
    "shouldered": lambda u: _gaussian(u) + 0.2 * _gaussian((u - 2.5) / 1.3),
    "flat-topped": lambda u: np.exp(-0.5 * np.abs(u / 1.3) ** 3),
}


def signal_of(mz, pair, areas, purity, shape, width, shift=0.0):
    """Return the noiseless peaks of a peptide and its standard. `shape` is a function of widths."""
    form = shape(_GRID)
    form = form / np.trapezoid(form, _GRID) / width
    patterns = pattern(pair.sequence), pattern(pair.sequence, pair.label, purity)
    signal = np.zeros(len(mz))
    for area, (centres, shares) in zip(areas, patterns, strict=True):
        distance = (mz[:, None] - centres - shift) / width
        signal += area * np.interp(distance, _GRID, form, 0, 0) @ shares
    return signal


def counted(signal, rng, gain):
    """Return the signal as a detector counts it, with pulses of unequal height."""
    return rng.gamma(2 * rng.poisson(signal / gain), gain / 2)


def measure(pair, areas, rng, purity=0.99, shape=_gaussian, name="spot", noise=3.0):
    """Return a spectrum with its own width, drift and curved baseline, and a detector's noise."""
    first, last = pattern(pair.sequence)[0][0], pattern(pair.sequence, pair.label)[0][-1]
    mz = np.arange(np.sqrt(first - 8), np.sqrt(last + 4), 0.01 / np.sqrt(first)) ** 2
    width = rng.uniform(0.04, 0.09)
    shift = rng.uniform(-0.25, 0.25) + rng.normal(0, 1e-4) * (mz - first)[:, None]
    signal = counted(signal_of(mz, pair, areas, purity, shape, width, shift), rng, gain=1.0)
    electronic = lfilter([0.6, 0.6, 0.3], [1, -0.3], rng.normal(0, noise, len(mz)))
    baseline = 60 * np.exp((first - mz) / 80)
    return Spectrum(mz, signal + electronic + baseline, name, kind="profile")
