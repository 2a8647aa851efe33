"""Spainhour's simulated spectra (2014, chapter 3), with the true spacing of isotopes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

from speclib.analyses.standards.ions import Ion
from speclib.spectra.spectrum import Spectrum

_BIN = 0.01  # Th
_IONS = 100_000  # that are drawn for each peptide
_STANDARD_AREA = 100  # in a typical spot
_SPOT_CV = 0.05  # of the ratio


def simulate_cluster(
    ions: Sequence[Ion],
    areas: Sequence[float],
    rng: np.random.Generator,
    width: float = 0.1,
    shift: float = 0.1,
    detector: bool = False,
) -> Spectrum:
    """Return a profile of these ions, whose peaks are `shift` too high and have the sd `width`.

    It has histograms of sampled ions, AR(1) noise (rho 0.7, from U(0, 2)) and a falling baseline.
    The paper draws a fixed number of ions, and its noise replaces the signal where it is larger.
    A `detector` counts as many ions as happen to arrive, and adds its noise.
    """
    edges = np.arange(min(ion.mz[0] for ion in ions) - 3, max(ion.mz[-1] for ion in ions) + 2, _BIN)
    signal = np.zeros(len(edges) - 1)
    for ion, area in zip(ions, areas, strict=True):
        chance = np.diff(ndtr((edges[:, None] - ion.mz - shift) / width) @ ion.share).clip(0)
        count = rng.poisson(_IONS) if detector else _IONS
        signal += area * rng.multinomial(count, chance / chance.sum()) / _IONS / _BIN
    noise = lfilter([1], [1, -0.7], rng.uniform(0, 2, len(signal) + 200))[200:]
    noise -= noise.mean()
    if detector:
        signal += noise
    else:
        signal = np.where((signal == 0) | (signal < noise), noise, signal)
    mz = edges[1:] - _BIN / 2
    return Spectrum(mz, signal + 50 - 2 * (mz - mz[0]), "simulated", kind="profile")


def simulate_spots(
    ions: Sequence[Ion], ratio: float, names: Sequence[str], rng: np.random.Generator
) -> Iterator[Spectrum]:
    """Yield replicate spots of a peptide and its standard, which differ in loading and in ratio."""
    for name in names:
        areas = _STANDARD_AREA * rng.lognormal(0, 0.3) * np.array([ratio, 1])
        areas[0] *= rng.lognormal(0, _SPOT_CV)
        yield replace(simulate_cluster(ions, areas.tolist(), rng, detector=True), name=name)
