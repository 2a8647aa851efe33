"""Overlapping isotope patterns as a mixture of Gaussians with one shift and one width."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from speclib.chemistry.isotopes import isotope_pattern
from speclib.chemistry.peptides import Peptide

METHODS = ("mixture", "em", "height", "riemann")
MAX_SHIFT = 0.45  # Th. Further off, a pattern could not be told from its neighbour isotope's
_MARGIN = 2.0  # Th of baseline around a pattern


class Ion(NamedTuple):
    mz: np.ndarray  # of its isotope peaks
    share: np.ndarray

    @classmethod
    def of(cls, peptide: Peptide, charge: int = 1) -> "Ion":
        share, shift = isotope_pattern(peptide.atoms())
        seen = slice(np.flatnonzero(share > 3e-4)[-1] + 1)
        return cls(peptide.mz(charge) + shift[seen] / charge, share[seen])

    @property
    def window(self) -> tuple[float, float]:
        return self.mz[0] - _MARGIN, self.mz[-1] + _MARGIN / 2


class Fit(NamedTuple):
    area: np.ndarray  # of each ion
    covariance: np.ndarray
    shift: float
    width: float  # a standard deviation
    shapes: np.ndarray  # [point, ion], of area 1
    baseline: np.ndarray
    residual: np.ndarray


class _Model:
    def __init__(self, mz: np.ndarray, ions: Sequence[Ion], degree: int) -> None:
        self.mz, self.centres = mz, np.concatenate([ion.mz for ion in ions])
        owner = np.repeat(np.arange(len(ions)), [len(ion.mz) for ion in ions])
        self.shares = (owner[:, None] == np.arange(len(ions))) * np.concatenate(
            [i.share for i in ions]
        )[:, None]
        self.powers = np.polynomial.legendre.legvander(2 * (mz - mz[0]) / np.ptp(mz) - 1, degree)
        self.step = float(np.median(np.diff(mz)))

    def peaks(self, shift: float, width: float) -> tuple[np.ndarray, np.ndarray]:
        """[point, isotope peak]: the distance in widths, and the density."""
        z = (self.mz[:, None] - (self.centres + shift)) / width
        near, density = np.abs(z) < 6, np.zeros_like(z)
        density[near] = np.exp(-0.5 * z[near] ** 2) / (width * np.sqrt(2 * np.pi))
        return z, density

    def design(self, shift: float, width: float) -> np.ndarray:
        return np.column_stack([self.peaks(shift, width)[1] @ self.shares, self.powers])

    def jacobian(self, shift: float, width: float, area: np.ndarray) -> np.ndarray:
        """By the areas, the baseline, the shift and the logarithm of the width."""
        (z, density), heights = self.peaks(shift, width), self.shares @ area
        slopes = (density * z) @ heights / width, (density * (z * z - 1)) @ heights
        return np.column_stack([density @ self.shares, self.powers, *slopes])

    def start(self, y: np.ndarray) -> tuple[float, float]:
        """The shift at which the patterns meet most signal, and the width of what they meet."""
        shifts = np.arange(-MAX_SHIFT, MAX_SHIFT + 1e-9, min(max(self.step, 0.005), 0.05))
        met = np.interp(self.centres + shifts[:, None], self.mz, y) @ self.shares.sum(axis=1)
        met -= met.min()
        return float(shifts[met.argmax()]), max(
            np.mean(met > met.max() / 2) * 2 * MAX_SHIFT / 2.355, self.step
        )


def _solve(design: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.linalg.lstsq(design.T @ design, design.T @ y, rcond=1e-13)[0]


def fit(
    mz: np.ndarray, y: np.ndarray, ions: Sequence[Ion], method: str = "mixture", degree: int = 1
) -> Fit:
    """By Gauss-Newton steps. The other methods start from that fit's shift, width and baseline."""
    model, n = _Model(mz, ions, degree), len(ions)
    shift, width = model.start(y)
    area = _solve(model.design(shift, width), y)[:n]
    for _ in range(20):
        step = _solve(model.jacobian(shift, width, np.maximum(area, 0)), y)
        moved, widened = np.clip(step[-2], -width, width), np.clip(step[-1], -0.5, 0.5)
        area, shift = step[:n], float(np.clip(shift + moved, -MAX_SHIFT, MAX_SHIFT))
        width = float(np.clip(width * np.exp(widened), model.step / 2, 0.6))
        if abs(moved) < 2e-3 * width and abs(widened) < 2e-3:
            break
    design = model.design(shift, width)
    area, terms = np.split(_solve(design, y), [n])
    signal, baseline = design[:, :n] @ area, model.powers @ terms
    covariance = _covariance(model.jacobian(shift, width, area), y - signal - baseline, signal)[
        :n, :n
    ]
    if method == "em":
        area, shift, width = _em(model, y - baseline, shift, width)
    elif method != "mixture":
        area = np.array([_plain(mz, y - baseline, ion, shift, width, method) for ion in ions])
    shapes = model.design(shift, width)[:, :n] if method == "em" else design[:, :n]
    return Fit(area, covariance, shift, width, shapes, baseline, y - shapes @ area - baseline)


def _covariance(jacobian: np.ndarray, residual: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """A sandwich for two AR(1) noises: the baseline's, and one that grows with the signal.

    The second is counting noise, and all that a real peak has of another shape than Gaussian.
    """
    influence = jacobian @ np.linalg.pinv(jacobian.T @ jacobian, rcond=1e-13, hermitian=True)
    signal = np.maximum(signal, 0)
    noise = 1.5 * np.median(np.abs(residual))
    on = signal > max(3 * noise, 0.01 * signal.max())
    on &= signal > np.quantile(signal, 0.2)
    floor = np.where(on, 0, 1) * np.sqrt(np.mean(residual[~on] ** 2))
    spare = on.sum() / max(on.sum() - jacobian.shape[1], 1)
    # On a peak, the variance is a line in its height, unless that line would fall.
    line = np.column_stack([np.ones(on.sum()), signal[on]])
    terms = np.maximum(_solve(line, residual[on] ** 2), 0)
    scale = np.zeros(len(signal))
    scale[on] = np.sqrt(
        line @ terms * spare * np.sum(residual[on] ** 2) / (np.sum(line @ terms) or 1)
    )
    total = np.zeros((jacobian.shape[1],) * 2)
    for sd in (floor, scale):
        z = np.divide(residual, sd, out=np.zeros(len(sd)), where=sd > 0)
        rho = float(np.clip((z[1:] @ z[:-1] + jacobian.shape[1]) / (z @ z or 1), 0, 0.95))
        weighed = influence * sd[:, None]
        half = weighed.T @ lfilter([1], [1, -rho], weighed, axis=0)
        total += half + half.T - weighed.T @ weighed
    return total


def _em(
    model: _Model, y: np.ndarray, shift: float, width: float
) -> tuple[np.ndarray, float, float]:
    """Chapter 4: the signal above the baseline, taken as a histogram of ions."""
    mass, area = (
        y * np.minimum(np.gradient(model.mz), 2 * model.step),
        np.ones(model.shares.shape[1]),
    )
    for _ in range(300):
        z, density = model.peaks(shift, width)
        density *= np.abs(z) < 3.5  # further out, there is only noise to count
        parts = density * (model.shares @ area)
        parts *= (mass / np.maximum(parts.sum(axis=1), 1e-300))[:, None]
        before, area = area, np.maximum(parts.sum(axis=0) @ (model.shares > 0), 1e-12)
        mean = (parts * z).sum() / area.sum()
        spread = np.clip((parts * z * z).sum() / area.sum() - mean**2, 0.5, 2)
        shift = float(np.clip(shift + width * mean, -MAX_SHIFT, MAX_SHIFT))
        width = float(np.clip(width * np.sqrt(spread), model.step / 2, 0.6))
        if np.abs(area - before).max() < 1e-6 * area.sum():
            break
    return area, shift, width


def _plain(
    mz: np.ndarray, y: np.ndarray, ion: Ion, shift: float, width: float, method: str
) -> float:
    """The first peak's height, or the sum over three peaks, scaled to a whole pattern's area."""
    if method == "height":
        near = np.abs(mz - ion.mz[0] - shift) <= 2 * width
        return float(y[near].max(initial=0) * width * np.sqrt(2 * np.pi) / ion.share[0])
    near = (mz > ion.mz[0] + shift - 0.5) & (mz < ion.mz[:3][-1] + shift + 0.5)
    return float(np.trapezoid(y[near], mz[near]) / ion.share[:3].sum())
