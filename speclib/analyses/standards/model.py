"""The model of one window: isotope patterns with one shape of peak, on a polynomial baseline."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.analyses.standards.covariance import inverse, least_squares
from speclib.analyses.standards.ions import LEAST_PURITY, USUAL_PURITY, Ion, peaks_of
from speclib.analyses.standards.peaks import MAX_SHIFT, TAILS, Shape

# The standard deviations of weak priors. They matter only where the spectrum says little.
PURITY_SD = 0.03
_TAIL_SD = 0.3
_OFFSET_SD = 0.1  # widths
_LOSS_SD = 0.3
_MAX_OFFSET = 0.3  # widths. Signal that lies further off is something else.
_SMALL = 0.3  # of the tallest peak. The detector's loss falls by the factor e over this range.


class Equations(NamedTuple):
    """The normal equations of the model, made linear at its present values."""

    jacobian: np.ndarray
    normal: np.ndarray
    right: np.ndarray
    prior: np.ndarray  # the variance that each prior adds to `right`

    def inverse(self, held: Sequence[int]) -> np.ndarray:
        """Return the inverse of `normal` for the parameters that are not held, and 0 elsewhere."""
        free = np.ones(len(self.right), bool)
        free[[place for place in held if place < len(free)]] = False
        inverted = np.zeros_like(self.normal)
        inverted[np.outer(free, free)] = inverse(self.normal[free][:, free]).ravel()
        return inverted


class Model:
    """The present values of a fit, and the steps of Gauss and Newton that improve them.

    In order, the parameters are the areas, the baseline's terms, and the changes in the labelled
    ions' purities, the shift, the log of the width, the tails, the offsets and the loss.

    Tall and small peaks are recorded a few ppm apart, so each ion has an offset from the shift.

    Many detectors record a small peak with less gain than a tall one. `loss` is the share that
    the smallest lose. It changes the form of each pattern, whose area stays the recorded one.
    """

    def __init__(self, mz: np.ndarray, y: np.ndarray, ions: Sequence[Ion], degree: int) -> None:
        self.mz, self.y, self.ions = mz, y, list(ions)
        self.spacing = float(np.median(np.diff(mz)))
        self.powers = np.polynomial.legendre.legvander(2 * (mz - mz[0]) / np.ptp(mz) - 1, degree)
        self.labelled = [i for i, ion in enumerate(ions) if ion.labels]
        # The places of the parameters.
        self._linear = len(ions) + degree + 1
        self._shift = self._linear + len(self.labelled)
        self.purities = list(range(self._linear, self._shift))
        self.given = [self._linear + k for k, i in enumerate(self.labelled) if not ions[i].is_open]
        self.tails = list(range(self._shift + 2, self._shift + 2 + TAILS))
        self.offsets = [self.tails[-1] + 1 + i for i in range(len(ions))]
        self.losses = [self.offsets[-1] + 1]

        self.loss = 0.0
        self.offset = np.zeros(len(ions))  # in widths
        self.area = np.ones(len(ions))
        self._move_to(self._first_guess())

    def _first_guess(self) -> Shape:
        """Return the shift at which the patterns meet most signal, and that signal's width."""
        centres, shares, _ = peaks_of(self.ions)
        shifts = np.arange(-MAX_SHIFT, MAX_SHIFT + 1e-9, min(max(self.spacing, 0.005), 0.05))
        signal = np.interp(centres + shifts[:, None], self.mz, self.y) @ shares
        signal -= signal.min()
        fwhm = np.mean(signal > signal.max() / 2) * 2 * MAX_SHIFT
        return Shape(float(shifts[signal.argmax()]), max(fwhm / 2.355, self.spacing))

    def _move_to(self, shape: Shape) -> None:
        """Take the nearest shape that is allowed, and fit the areas and the baseline with it."""
        self.shape = shape.bounded(self.spacing)
        centres, shares, owners = peaks_of(self.ions)
        centres = centres + self.shape.width * self.offset[owners]
        self.gain = np.ones(len(self.ions))  # of each pattern as a whole
        if self.loss:
            kept = shares * (1 - self.loss * self._smallness(centres, shares, owners))
            self.gain = np.bincount(owners, kept) / np.bincount(owners, shares)
            shares = kept / self.gain[owners]
        self.peaks = centres, shares, owners
        self.shapes = self.shape.draw(self.mz, *self.peaks)
        terms = least_squares(np.column_stack([self.shapes, self.powers]), self.y)
        self.area = terms[: len(self.ions)]
        self.baseline = self.powers @ terms[len(self.ions) :]
        self.residual = self.y - self.shapes @ self.area - self.baseline

    def _smallness(self, centres: np.ndarray, shares: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """Return 1 for a peak that is all but absent, down to near 0 for the tallest."""
        overlap = np.exp(-0.5 * ((centres[:, None] - centres) / self.shape.width) ** 2)
        height = overlap @ (shares * np.maximum(self.area, 0)[owners])
        return np.exp(-height / (_SMALL * height.max() or 1))

    def equations(self, is_whole: bool) -> Equations:
        """Return the equations of all parameters, or of those before the tails."""
        jacobian = self._jacobian(is_whole)
        prior_sd = np.full(jacobian.shape[1], np.inf)
        to_prior = np.zeros(jacobian.shape[1])
        prior_sd[self.purities], to_prior[self.purities] = PURITY_SD, USUAL_PURITY - self._purity()
        if is_whole:
            prior_sd[self.tails], to_prior[self.tails] = _TAIL_SD, -self.shape.tails
            prior_sd[self.offsets], to_prior[self.offsets] = _OFFSET_SD, -self.offset
            prior_sd[self.losses], to_prior[self.losses] = _LOSS_SD, -self.loss
        variance = max(self.residual.var(), 1e-12 * self.y.var(), 1e-60)
        weight = variance / prior_sd**2
        normal = jacobian.T @ jacobian + np.diag(weight)
        right = jacobian.T @ self.y + weight * to_prior
        return Equations(jacobian, normal, right, variance * weight)

    def _purity(self) -> np.ndarray:
        return np.array([self.ions[i].purity for i in self.labelled])

    def _jacobian(self, is_whole: bool) -> np.ndarray:
        area = np.maximum(self.area, 0)
        columns = [self.shapes, self.powers]
        for i in self.labelled:
            centres, slopes = self.ions[i].by_purity()
            centres = centres + self.shape.width * self.offset[i]
            columns.append(self.shape.draw(self.mz, centres, area[i] * slopes))
        centres, shares, owners = self.peaks
        sizes = shares * area[owners]
        columns.append(self.shape.derivatives(self.mz, centres, sizes, is_whole))
        if is_whole:
            columns.append(self.shape.by_offsets(self.mz, centres, sizes, owners))
            small = self._smallness(*self.peaks)
            small /= 1 - self.loss * small
            beyond_mean = small - np.bincount(owners, shares * small)[owners]
            columns.append(self.shape.draw(self.mz, centres, -sizes * beyond_mean))
        return np.column_stack(columns)

    def solve(self, equations: Equations, held: Sequence[int]) -> np.ndarray:
        """Return the best parameters with no purity above 1. The `held` ones do not change."""
        held = list(held)
        room = np.full(len(equations.right), np.inf)
        room[self.purities] = 1 - self._purity()
        at_limit = np.zeros(len(room))
        while True:
            rest = equations.right - equations.normal @ at_limit
            solution = at_limit + equations.inverse(held) @ rest
            too_pure = np.flatnonzero(solution > room)
            if not len(too_pure):
                return solution
            at_limit[too_pure] = room[too_pure]
            held += too_pure.tolist()

    def converge(self, held: Sequence[int]) -> None:
        """Take steps until they no longer change the fit. One that makes it worse is shortened."""
        is_whole = not {*self.tails, *self.offsets, *self.losses} <= set(held)
        for _ in range(25):
            change = np.zeros(self.losses[0] + 1)
            solution = self.solve(self.equations(is_whole), held)
            change[: len(solution)] = solution
            start = self.shape, self.ions, self.offset, self.loss
            before = self.residual @ self.residual
            for part in (1, 0.5, 0.2, 0.05):
                self._advance(*start, part * change)
                after = self.residual @ self.residual
                if after < before * (1 + 1 / len(self.y)):
                    break
            if before - after < before / len(self.y):
                break

    def _advance(
        self, shape: Shape, ions: list[Ion], offset: np.ndarray, loss: float, change: np.ndarray
    ) -> None:
        # A long step is shortened as a whole, since the shift and the tails offset each other.
        moved, widened = np.abs(change[self._shift : self._shift + 2])
        change = change / max(1, moved / shape.width, 2 * widened, *np.abs(2 * change[self.tails]))
        self.ions = list(ions)
        for i, purer in zip(self.labelled, change[self.purities].tolist(), strict=True):
            if purer:
                limit = min(0.1, 1 / sum(ions[i].labels.values()))  # It moves a pattern by 1 Da.
                purity = ions[i].purity + min(max(purer, -limit), limit)
                self.ions[i] = ions[i].at(min(max(purity, LEAST_PURITY), 1.0))
        self.offset = (offset + change[self.offsets]).clip(-_MAX_OFFSET, _MAX_OFFSET)
        self.loss = min(max(loss + float(change[-1]), -0.8), 0.8)
        moved, widened = change[self._shift : self._shift + 2].tolist()
        tails = shape.tails + change[self.tails]
        self._move_to(Shape(shape.shift + moved, shape.width * float(np.exp(widened)), tails))
