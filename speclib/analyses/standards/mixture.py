"""The fit of overlapping isotope patterns: the simplest model that will do, and its errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from speclib.analyses.standards import estimators
from speclib.analyses.standards.background import Profile, background_peaks
from speclib.analyses.standards.covariance import inverse, noise_in
from speclib.analyses.standards.ions import Ion
from speclib.analyses.standards.model import Model
from speclib.analyses.standards.peaks import Shape

METHODS = ("mixture", "em", "height", "riemann")
SHAPES = ("tailing", "gaussian")
_CHANCE = 0.05  # that tails, offsets or a loss are fitted where there are none, which costs little
_LOSS_DOUBT = 0.7  # What undoing the loss would change, times this, counts as a standard error.


class Fit(NamedTuple):
    ions: list[Ion]  # at their fitted purities
    area: np.ndarray  # of each ion
    covariance: np.ndarray  # of the areas
    noise: np.ndarray  # their standard errors, if the tails and the loss were known
    gain: np.ndarray  # the share of each area that the detector seems to have kept
    shown_purity: np.ndarray  # for each ion, what the spectrum suggests, even if one was given
    purity_error: np.ndarray  # the standard error of that
    shape: Shape
    shapes: np.ndarray  # [point, ion], of area 1
    baseline: np.ndarray
    residual: np.ndarray


class _Errors:
    """The sandwich covariance of the model's parameters, or of some while the rest are held."""

    def __init__(self, model: Model, tailing: bool, whole: Profile | None) -> None:
        self.equations = equations = model.equations(tailing)
        self._bread = equations.inverse([])
        self.all_free = self._bread @ equations.right
        residual = model.y - equations.jacobian @ self.all_free
        self._meat = noise_in(equations.jacobian, residual, model.shapes @ model.area)
        self._meat += np.diag(equations.prior)
        anchor = model.ions[0].pure_mz
        peaks = background_peaks(whole, model.mz, anchor, model.shape) if whole else None
        if peaks is not None:
            # Background peaks are all there at once, and each varies by about its own size.
            effects = equations.jacobian.T @ np.column_stack([peaks, peaks.sum(axis=1)])
            self._meat += effects @ effects.T

    def covariance(self, held: Sequence[int] = ()) -> np.ndarray:
        bread = self.equations.inverse(held) if held else self._bread
        return bread @ self._meat @ bread

    def call_for(self, places: list[int]) -> bool:
        """Return whether these parameters should change, by Wald's test."""
        change = self.all_free[places]
        statistic = change @ inverse(self.covariance()[places][:, places]) @ change
        return bool(statistic > chdtri(len(places), _CHANCE))


def fit(
    mz: np.ndarray,
    y: np.ndarray,
    ions: Sequence[Ion],
    method: str = "mixture",
    degree: int = 1,
    tailing: bool = True,
    whole: Profile | None = None,
) -> Fit:
    """Fit the ions' patterns, and a baseline of this degree, to the intensities `y`.

    With `tailing`, the model gains tails, offsets and a loss, each if the spectrum shows it.
    `whole` is the spectrum, in which the chemical background is measured. The mixture is always
    fitted, since the other methods start from its shape and baseline.
    """
    model = Model(mz, y, ions, degree)
    held = [*model.given, *model.tails, *model.offsets, *model.losses]
    model.converge(held)
    errors = _Errors(model, tailing, whole)
    noise_held = held
    offsets = [model.offsets] if len(ions) > 1 else []
    for places in (model.tails, *offsets, model.losses) if tailing else ():
        if errors.call_for(places):
            held = [place for place in held if place not in places]
            model.converge(held)
            errors = _Errors(model, tailing, whole)

    area, shape, shapes = model.area, model.shape, model.shapes
    if method != "mixture":
        area, shape = estimators.estimate(method, model)
        shapes = shape.draw(mz, *model.peaks)
    shown_purity = np.array([ion.purity for ion in model.ions])
    shown_purity[model.labelled] += errors.all_free[model.purities]
    purity_error = np.zeros(len(ions))
    purity_error[model.labelled] = _standard_errors(errors.covariance())[model.purities]
    return Fit(
        ions=model.ions,
        area=area,
        covariance=_covariance_of_areas(model, errors, held),
        noise=_standard_errors(errors.covariance(noise_held))[: len(ions)],
        gain=model.gain,
        shown_purity=shown_purity,
        purity_error=purity_error,
        shape=shape,
        shapes=shapes,
        baseline=model.baseline,
        residual=y - shapes @ area - model.baseline,
    )


def _covariance_of_areas(model: Model, errors: _Errors, held: Sequence[int]) -> np.ndarray:
    """Return the covariance, with two doubts added to it.

    Tails too faint to be sure of may still be there, and a loss may or may not be the detector's.
    """
    count = len(model.ions)
    held = [place for place in held if place not in model.tails]
    by_tails = model.solve(errors.equations, held)[:count] - model.area
    by_loss = _LOSS_DOUBT * model.area * (1 / model.gain - 1)
    doubts = np.outer(by_tails, by_tails) + np.outer(by_loss, by_loss)
    return errors.covariance(held)[:count, :count] + doubts


def _standard_errors(covariance: np.ndarray) -> np.ndarray:
    return np.sqrt(np.diag(covariance).clip(0))
