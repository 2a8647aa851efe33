"""The isotope patterns of molecules, and of the average peptide of each mass."""

import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

ELEMENTS = "CHNOS"
# For each element, its isotopes' abundances and masses, by added neutrons.
_ISOTOPES = (
    {0: (0.9893, 12.0), 1: (0.0107, 13.00335484)},
    {0: (0.999885, 1.00782503), 1: (0.000115, 2.01410178)},
    {0: (0.99636, 14.00307400), 1: (0.00364, 15.00010890)},
    {0: (0.99757, 15.99491462), 1: (0.00038, 16.99913170), 2: (0.00205, 17.99916100)},
    {0: (0.9499, 31.972071), 1: (0.0075, 32.971459), 2: (0.0425, 33.967867), 4: (1e-4, 35.967081)},
)
MONOISOTOPIC = np.array([isotopes[0][1] for isotopes in _ISOTOPES])
_AVERAGINE = np.array([4.9384, 7.7583, 1.3577, 1.4773, 0.0417])  # Senko et al. 1995

SPACING = 1.0028  # between the peaks of a peptide: less than a neutron, and than carbon 13
PEAKS = 14
_SINGLE = ("F", "I", "Na", "P")  # elements with one isotope, which leave a pattern as it is
AVERAGINE_STEP = 20.0  # Da, between the rows of the table


class Pattern(NamedTuple):
    """One or more isotope patterns. Along the last axis, peak k has k added neutrons."""

    abundance: np.ndarray
    shift: np.ndarray  # each peak's mean mass above the monoisotopic


def isotope_pattern(atoms: np.ndarray) -> Pattern:
    """Return the isotope patterns of molecules.

    The last axis of `atoms` counts each of ELEMENTS. The counts need not be whole numbers.

    The pattern is the product of each element's polynomial, raised to its count. That is done
    in the Fourier domain, where the mass-weighted pattern follows by the product rule.
    """
    shares, weighted = np.zeros((2, len(ELEMENTS), 64))
    for element, isotopes in enumerate(_ISOTOPES):
        for neutrons, (share, mass) in isotopes.items():
            shares[element, neutrons] = share
            weighted[element, neutrons] = share * (mass - MONOISOTOPIC[element])
    each = np.fft.rfft(shares)
    whole = np.exp(atoms @ np.log(each))
    abundance = np.maximum(np.fft.irfft(whole)[..., :PEAKS], 0)
    moment = np.fft.irfft(whole * (atoms @ (np.fft.rfft(weighted) / each)))[..., :PEAKS]
    shift = np.where(abundance > 1e-8, moment / (abundance + 1e-300), SPACING * np.arange(PEAKS))
    return Pattern(abundance, shift)


def molecule_pattern(atoms: Mapping[str, int]) -> Pattern:
    """Return the pattern of a molecule of any elements. A label such as 13C is taken as pure.

    Selenium, iron and others have isotopes below their main one, so a shift may be negative.
    """
    pattern = isotope_pattern(np.array([atoms.get(element, 0) for element in ELEMENTS]))
    for element, count in sorted(atoms.items()):
        if element.isalpha() and element not in (*ELEMENTS, *_SINGLE):
            for _ in range(count):
                pattern = _with_atom(pattern, element)
    return pattern


def _with_atom(pattern: Pattern, element: str) -> Pattern:
    """Return the pattern after one more atom, with the peaks of one nominal mass merged."""
    from pyteomics.mass import nist_mass

    main = nist_mass[element][0][0]
    natural = [pair for number, pair in nist_mass[element].items() if number and pair[1]]
    masses, shares = np.transpose(natural or [(main, 1.0)])
    abundance = np.outer(pattern.abundance, shares).ravel()
    shift = np.add.outer(pattern.shift, masses - main).ravel()
    seen = abundance > 1e-9
    _, peak = np.unique(np.rint(shift[seen]), return_inverse=True)
    merged = np.bincount(peak, abundance[seen])
    return Pattern(merged, np.bincount(peak, (abundance * shift)[seen]) / merged)


def with_impure_labels(pattern: Pattern, atoms: Mapping[str, int], purity: float) -> Pattern:
    """Return a molecule's pattern when each labelled atom is heavy only with the chance `purity`.

    `pattern` is `molecule_pattern(atoms)`. An atom that is not heavy is its element's main
    isotope, so the peaks that are added in front have negative shifts. Their number does not
    depend on the purity.
    """
    abundance, moment = pattern.abundance, pattern.abundance * pattern.shift
    for isotope, count in labels_of(atoms).items():
        step = isotope_shift(isotope)
        light = np.arange(count, -1, -1)
        chance, lost = np.zeros((2, count * round(step) + 1))
        chance[:: round(step)] = _binomial(light, count, 1 - purity)
        lost[:: round(step)] = light * step
        moment = np.convolve(moment, chance) - np.convolve(abundance, chance * lost)
        abundance = np.convolve(abundance, chance)
    nominal = np.arange(len(abundance)) - (len(abundance) - len(pattern.shift))
    usual = pattern.shift[0] + SPACING * nominal
    return Pattern(abundance, np.where(abundance > 1e-8, moment / (abundance + 1e-300), usual))


def labels_of(atoms: Mapping[str, int]) -> dict[str, int]:
    """Return the counts of the heavy isotopes, such as 13C, among a molecule's atoms."""
    named = sorted(name for name, count in atoms.items() if name[0].isdigit() and count > 0)
    return {name: atoms[name] for name in named if isotope_shift(name) > 0.5}


def _binomial(hits: np.ndarray, trials: int, chance: float) -> np.ndarray:
    from scipy.special import gammaln, xlogy

    ways = gammaln(trials + 1) - gammaln(hits + 1) - gammaln(trials - hits + 1)
    return np.exp(ways + xlogy(hits, chance) + xlogy(trials - hits, 1 - chance))


@cache
def isotope_shift(isotope: str) -> float:
    """Return how much heavier an isotope such as 15N is than its element's main one."""
    from pyteomics.mass import nist_mass

    number, element = re.findall(r"\d+|\D+", isotope)
    if not int(number) or int(number) not in nist_mass.get(element, ()):
        raise ValueError(f"{isotope} is no isotope")
    return nist_mass[element][int(number)][0] - nist_mass[element][0][0]


@cache
def averagine() -> Pattern:
    """Return the average peptide's pattern for each AVERAGINE_STEP up to 10,000 Da.

    Each pattern is a row, scaled so that its tallest peak is 1.
    """
    masses = np.arange(AVERAGINE_STEP / 2, 10_000, AVERAGINE_STEP)
    abundance, shift = isotope_pattern(np.outer(masses, _AVERAGINE / (_AVERAGINE @ MONOISOTOPIC)))
    return Pattern(abundance / abundance.max(axis=1, keepdims=True), shift)
