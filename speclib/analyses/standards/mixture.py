"""Overlapping isotope patterns as a mixture of Gaussians with one shift and one width."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.analyses.standards.covariance import least_squares, sandwich
from speclib.chemistry.isotopes import molecule_pattern
from speclib.chemistry.peptides import Peptide

METHODS = ("mixture", "em", "height", "riemann")
MAX_SHIFT = 0.45  # Th. A pattern further off could be mistaken for one that is an isotope away.
_MARGIN = 2.0  # Th of baseline around a pattern


class Ion(NamedTuple):
    mz: np.ndarray  # of its isotope peaks
    share: np.ndarray  # of the whole pattern, in each peak

    @classmethod
    def of(cls, peptide: Peptide, charge: int = 1) -> "Ion":
        share, shift = molecule_pattern(peptide.composition())
        tall = np.flatnonzero(share > 3e-4)
        seen = slice(tall[0], tall[-1] + 1)
        return cls(peptide.mz(charge) + shift[seen] / charge, share[seen])

    @property
    def window(self) -> tuple[float, float]:
        """The range of m/z that is fitted for this ion."""
        return self.mz[0] - _MARGIN, self.mz[-1] + _MARGIN / 2


class Fit(NamedTuple):
    area: np.ndarray  # of each ion
    covariance: np.ndarray  # of the areas
    shift: float  # how far above their masses the peaks lie
    width: float  # a standard deviation
    shapes: np.ndarray  # [point, ion], of area 1
    baseline: np.ndarray
    residual: np.ndarray


class Window(NamedTuple):
    """A stretch of one spectrum, with the fit of the peptides in it."""

    spectrum: str
    peptides: list[str]
    mz: np.ndarray
    intensity: np.ndarray
    fit: Fit


class _Model:
    """The ions' isotope peaks as Gaussians, on a polynomial baseline of this degree."""

    def __init__(self, mz: np.ndarray, ions: Sequence[Ion], degree: int) -> None:
        self.mz = mz
        self.spacing = float(np.median(np.diff(mz)))
        self.centres = np.concatenate([ion.mz for ion in ions])
        owner = np.repeat(np.arange(len(ions)), [len(ion.mz) for ion in ions])
        shares = np.concatenate([ion.share for ion in ions])
        self.shares = (owner[:, None] == np.arange(len(ions))) * shares[:, None]  # [peak, ion]
        self.powers = np.polynomial.legendre.legvander(2 * (mz - mz[0]) / np.ptp(mz) - 1, degree)

    def peaks(self, shift: float, width: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the distance in widths and the density, each as [point, isotope peak]."""
        distance = (self.mz[:, None] - (self.centres + shift)) / width
        near = np.abs(distance) < 6
        density = np.zeros_like(distance)
        density[near] = np.exp(-0.5 * distance[near] ** 2) / (width * np.sqrt(2 * np.pi))
        return distance, density

    def design(self, shift: float, width: float) -> np.ndarray:
        """Return a column for each ion's pattern, and then one for each term of the baseline."""
        _, density = self.peaks(shift, width)
        return np.column_stack([density @ self.shares, self.powers])

    def jacobian(self, shift: float, width: float, area: np.ndarray) -> np.ndarray:
        """Return the derivatives by the areas, the baseline, the shift and the log of the width."""
        distance, density = self.peaks(shift, width)
        peak_areas = self.shares @ area
        by_shift = (density * distance) @ peak_areas / width
        by_width = (density * (distance * distance - 1)) @ peak_areas
        return np.column_stack([density @ self.shares, self.powers, by_shift, by_width])

    def first_guess(self, y: np.ndarray) -> tuple[float, float]:
        """Return the shift at which the patterns meet most signal, and that signal's width."""
        shifts = np.arange(-MAX_SHIFT, MAX_SHIFT + 1e-9, min(max(self.spacing, 0.005), 0.05))
        signal = np.interp(self.centres + shifts[:, None], self.mz, y) @ self.shares.sum(axis=1)
        signal -= signal.min()
        fwhm = np.mean(signal > signal.max() / 2) * 2 * MAX_SHIFT
        return float(shifts[signal.argmax()]), max(fwhm / 2.355, self.spacing)

    def bounded(self, shift: float, width: float) -> tuple[float, float]:
        """Return the nearest shift and width that are allowed."""
        shift = float(np.clip(shift, -MAX_SHIFT, MAX_SHIFT))
        width = float(np.clip(width, self.spacing / 2, 0.6))
        return shift, width


def fit(
    mz: np.ndarray, y: np.ndarray, ions: Sequence[Ion], method: str = "mixture", degree: int = 1
) -> Fit:
    """Fit the ions' patterns, and a baseline of this degree, to the intensities `y`.

    The mixture is always fitted, since the other methods start from its shift, width and baseline.
    """
    model = _Model(mz, ions, degree)
    count = len(ions)
    shift, width = _gauss_newton(model, y)
    design = model.design(shift, width)
    area, baseline_terms = np.split(least_squares(design, y), [count])
    shapes = design[:, :count]
    signal = shapes @ area
    baseline = model.powers @ baseline_terms
    jacobian = model.jacobian(shift, width, area)
    covariance = sandwich(jacobian, y - signal - baseline, signal)[:count, :count]
    if method == "em":
        area, shift, width = _em(model, y - baseline, shift, width)
        shapes = model.design(shift, width)[:, :count]
    elif method == "height":
        area = np.array([_area_by_height(mz, y - baseline, ion, shift, width) for ion in ions])
    elif method == "riemann":
        area = np.array([_area_by_sum(mz, y - baseline, ion, shift) for ion in ions])
    return Fit(area, covariance, shift, width, shapes, baseline, y - shapes @ area - baseline)


def _gauss_newton(model: _Model, y: np.ndarray) -> tuple[float, float]:
    """Return the shift and the width that fit best."""
    count = model.shares.shape[1]
    shift, width = model.first_guess(y)
    area = least_squares(model.design(shift, width), y)[:count]
    for _ in range(20):
        solution = least_squares(model.jacobian(shift, width, np.maximum(area, 0)), y)
        area = solution[:count]
        moved = np.clip(solution[-2], -width, width)
        widened = np.clip(solution[-1], -0.5, 0.5)
        shift, width = model.bounded(shift + moved, width * np.exp(widened))
        if abs(moved) < 2e-3 * width and abs(widened) < 2e-3:
            break
    return shift, width


def _em(
    model: _Model, y: np.ndarray, shift: float, width: float
) -> tuple[np.ndarray, float, float]:
    """Return the areas, shift and width by expectation-maximisation (Spainhour's chapter 4).

    `y` is the signal above the baseline, which is taken as a histogram of ions.
    """
    counts = y * np.minimum(np.gradient(model.mz), 2 * model.spacing)
    area = np.ones(model.shares.shape[1])
    for _ in range(300):
        distance, density = model.peaks(shift, width)
        density *= np.abs(distance) < 3.5  # Further out, there is only noise to count.
        # Each point's count is shared among the isotope peaks.
        parts = density * (model.shares @ area)
        parts *= (counts / np.maximum(parts.sum(axis=1), 1e-300))[:, None]
        previous = area
        area = np.maximum(parts.sum(axis=0) @ (model.shares > 0), 1e-12)
        mean = (parts * distance).sum() / area.sum()
        variance = np.clip((parts * distance * distance).sum() / area.sum() - mean**2, 0.5, 2)
        shift, width = model.bounded(shift + width * mean, width * np.sqrt(variance))
        if np.abs(area - previous).max() < 1e-6 * area.sum():
            break
    return area, shift, width


def _area_by_height(mz: np.ndarray, y: np.ndarray, ion: Ion, shift: float, width: float) -> float:
    """Return the whole pattern's area, judged by the height of its first peak."""
    near = np.abs(mz - ion.mz[0] - shift) <= 2 * width
    return float(y[near].max(initial=0) * width * np.sqrt(2 * np.pi) / ion.share[0])


def _area_by_sum(mz: np.ndarray, y: np.ndarray, ion: Ion, shift: float) -> float:
    """Return the whole pattern's area, judged by the signal over its first three peaks."""
    near = (mz > ion.mz[0] + shift - 0.5) & (mz < ion.mz[:3][-1] + shift + 0.5)
    return float(np.trapezoid(y[near], mz[near]) / ion.share[:3].sum())
