"""The readings of a time course as a mixed model, and its best fit.

A reading is the digest's amount, times its run's loading, times its peptide's response, with noise.
Replicate digests ("tubes") each have their own activities, which scatter about the common ones.
Loadings, responses and that scatter are log-normal random effects, whose spreads are fitted too.

The noise has a part that grows with the signal and a part that does not. Both readings and model
pass through asinh(intensity / knee), after which it is even (Durbin et al. 2002).
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from speclib.analyses.proteolysis.digestion import Digest

FAINTEST = 1e-8  # of the highest reading. Fainter amounts drown in the integral's rounding error.
_KNEES = np.geomspace(FAINTEST, 10, 28)
_VAGUE = 1e-2  # the prior precision of a log activity or a log starting amount
_NUDGE = 1e-4  # of a log activity, to find its slopes


class Course(NamedTuple):
    node: np.ndarray  # of each reading
    run: np.ndarray  # of each reading
    amount: np.ndarray  # of each reading
    time: np.ndarray  # of each run
    tube: np.ndarray  # of each run, numbered from 0


class Linearised(NamedTuple):
    """The model near its present values, with the responses solved for. Noise has an SD of 1."""

    residual: np.ndarray
    slopes: np.ndarray  # [reading, value], less what the responses can make up for
    curvature: np.ndarray  # [value, value]
    gradient: np.ndarray
    gain: np.ndarray  # each reading's slope by its response
    stiffness: np.ndarray  # each response's own curvature
    pull: np.ndarray  # each response's step, if the values stay
    coupling: np.ndarray  # [response, value]: how far it gives way to a step of the value


class Model:
    """A fit in which the nodes `starters` are there at time 0. The highest reading must be 1.

    `values` holds logarithms: of the activities, the starting amounts, the loadings, and the tubes'
    factors on the activities. The attributes that end in `_at` are their places.
    """

    def __init__(
        self, digest: Digest, course: Course, starters: np.ndarray, log_activities: np.ndarray
    ) -> None:
        self.digest = digest
        self.course = course
        self.starters = starters
        self.peptide = np.unique(course.node, return_inverse=True)[1]
        self.tubes = course.tube.max() + 1
        count = len(log_activities)
        sizes = [count, len(starters), len(course.time), self.tubes * count * (self.tubes > 1)]
        places = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        self.activities_at, self.starts_at, self.loadings_at, factors_at = places
        self.factors_at = factors_at.reshape(-1, count)
        self.values = np.zeros(sum(sizes))
        self.values[self.activities_at] = log_activities
        self.centre = self.values.copy()  # of the priors
        self.precision = np.repeat([_VAGUE, _VAGUE, 0.5**-2, 0.1**-2], sizes)
        self.response = np.zeros(self.peptide.max() + 1)
        self.response_precision = 1.0
        self.knee = float(np.quantile(np.abs(course.amount), 0.1))
        self.noise = 0.3
        self._layout = [self._readings_of(tube) for tube in range(self.tubes)]
        self._guess_starts()

    def _readings_of(self, tube: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a tube's readings, its distinct times, and each reading's place among those."""
        own = np.flatnonzero(self.course.tube[self.course.run] == tube)
        return own, *np.unique(self.course.time[self.course.run[own]], return_inverse=True)

    def _guess_starts(self) -> None:
        """Give each starter the highest reading of its own, or else the highest of all."""
        highest = np.zeros(len(self.digest.nodes))
        np.maximum.at(highest, self.course.node, self.course.amount)
        own = highest[self.starters]
        self.values[self.starts_at] = np.log(np.where(own > 0, own, 1))

    def copy(self) -> "Model":
        other = copy(self)
        for name in ("values", "centre", "precision", "response"):
            setattr(other, name, getattr(self, name).copy())
        return other

    def start(self) -> np.ndarray:
        """Return each node's amount at time 0."""
        start = np.zeros(len(self.digest.nodes))
        start[self.starters] = np.exp(self.values[self.starts_at])
        return start

    def scale(self) -> np.ndarray:
        """Return each reading's loading times its response."""
        return np.exp(self.values[self.loadings_at][self.course.run] + self.response[self.peptide])

    def expected(self, start: np.ndarray | None = None, nudge: np.ndarray | int = 0) -> np.ndarray:
        """Return the readings without noise, perhaps from another start or nudged activities."""
        start = self.start() if start is None else start
        amounts = np.empty(len(self.peptide))
        for tube, (own, times, when) in enumerate(self._layout):
            factor = self.values[self.factors_at[tube]] if self.tubes > 1 else 0
            activities = np.exp(self.values[self.activities_at] + factor + nudge)
            amounts[own] = self.digest.course(activities, start, times)[when, self.course.node[own]]
        return amounts * self.scale()

    def evened(self, intensity: np.ndarray) -> np.ndarray:
        return np.arcsinh(intensity / self.knee)

    def cost(self) -> float:
        """Return the sum of squares of the residuals and the random effects, each over its SD."""
        return self._cost_of(self.evened(self.course.amount) - self.evened(self.expected()))

    def _cost_of(self, residual: np.ndarray) -> float:
        priors = self.precision @ (self.values - self.centre) ** 2
        responses = self.response_precision * self.response @ self.response
        return float(residual @ residual / self.noise**2 + priors + responses)

    def slopes(self, expected: np.ndarray) -> np.ndarray:
        """Return the derivatives of the expected readings, by [reading, value]."""
        slopes = np.zeros((len(expected), len(self.values)))
        readings = np.arange(len(expected))
        tube = self.course.tube[self.course.run]
        for place, nudge in enumerate(_NUDGE * np.eye(len(self.activities_at))):
            slopes[:, place] = (self.expected(nudge=nudge) - expected) / _NUDGE
            if self.tubes > 1:
                slopes[readings, self.factors_at[tube, place]] = slopes[:, place]
        for place, starter in zip(self.starts_at, self.starters, strict=True):
            alone = np.zeros(len(self.digest.nodes))
            alone[starter] = np.exp(self.values[place])
            slopes[:, place] = expected if len(self.starters) == 1 else self.expected(alone)
        slopes[readings, self.loadings_at[self.course.run]] = expected
        return slopes

    def linearised(self) -> Linearised:
        expected = self.expected()
        residual = (self.evened(self.course.amount) - self.evened(expected)) / self.noise
        weight = 1 / np.hypot(expected, self.knee) / self.noise
        slopes = self.slopes(expected) * weight[:, None]
        gain = expected * weight
        stiffness = np.bincount(self.peptide, gain**2) + self.response_precision
        coupling = np.zeros((len(stiffness), len(self.values)))
        np.add.at(coupling, self.peptide, slopes * (gain / stiffness[self.peptide])[:, None])
        slopes -= gain[:, None] * coupling[self.peptide]
        curvature = slopes.T @ slopes + self.response_precision * coupling.T @ coupling
        curvature += np.diag(self.precision)
        held = self.response_precision * self.response
        gradient = slopes.T @ residual + held @ coupling
        gradient -= self.precision * (self.values - self.centre)
        pull = (np.bincount(self.peptide, gain * residual) - held) / stiffness
        return Linearised(residual, slopes, curvature, gradient, gain, stiffness, pull, coupling)

    def step(self, near: Linearised) -> float:
        """Take a step of Levenberg and Marquardt's method, and return the fall in the cost."""
        values, response = self.values, self.response
        before = self._cost_of(near.residual * self.noise)
        for damping in (0, *np.geomspace(0.1, 1e7, 9) / self.noise):
            damped = near.curvature + (damping + 1e-6) * np.eye(len(values))
            move = np.linalg.solve(damped, near.gradient)
            if np.abs(move).max() > 3:
                continue
            self.values = values + move
            pull = near.pull * near.stiffness / (near.stiffness + damping)
            self.response = response + (pull - near.coupling @ move).clip(-3, 3)
            if (fall := before - self.cost()) >= 0:
                return fall
        self.values, self.response = values, response
        return 0.0

    def descend(self, steps: int) -> "Model":
        """Improve the values, and leave the noise and the spreads as they are."""
        for _ in range(steps):
            if self.step(self.linearised()) < 0.01:
                break
        return self

    def settle(self) -> "Model":
        """Fit the values, the noise and the spreads in turn, until they stay."""
        self.descend(8)
        for turn in range(60):
            before = np.log([self.noise, self.response_precision, *self.precision])
            self._fit_spreads(self.linearised(), with_knee=turn < 30)
            after = np.log([self.noise, self.response_precision, *self.precision])
            if self.step(self.linearised()) < 0.01 and np.abs(after - before).max() < 0.05:
                break
        return self

    def freedoms(self, near: Linearised, covariance: np.ndarray) -> tuple[np.ndarray, float, float]:
        """Return the degrees of freedom of each value, of all responses, and of the noise."""
        of_values = 1 - self.precision * np.diag(covariance)
        variances = 1 / near.stiffness + (near.coupling @ covariance * near.coupling).sum(axis=1)
        of_responses = float((1 - self.response_precision * variances).sum())
        left = len(self.peptide) - of_values.sum() - of_responses
        return of_values.clip(0), max(of_responses, 0), max(left, 0.01)

    def _fit_spreads(self, near: Linearised, with_knee: bool) -> None:
        """Set each variance to its sum of squares over its degrees of freedom (Schall 1991).

        The small terms that are added keep a spread that the data cannot tell at a usual size:
        about 35% for loading, threefold for response, and 20% between tubes.
        """
        of_values, of_responses, left = self.freedoms(near, np.linalg.inv(near.curvature))
        effects = [(self.loadings_at, 0.004, 0.03), *((at, 4e-6, 1e-4) for at in self.factors_at.T)]
        for at, squares, freedom in effects:
            squares += self.values[at] @ self.values[at]
            self.precision[at] = (of_values[at].sum() + freedom) / squares
        self.response_precision = (of_responses + 0.01) / (self.response @ self.response + 0.01)
        expected = self.expected()
        if with_knee:
            self.knee = _likeliest_knee(self.course.amount, expected)
        residual = self.evened(self.course.amount) - self.evened(expected)
        self.noise = max(float(np.sqrt(residual @ residual / left)), 1e-4 / np.hypot(1, self.knee))

    def deviance(self) -> float:
        """Return minus twice the log likelihood of the readings, by Laplace's approximation."""
        near = self.linearised()
        widths = np.log(self.noise * np.hypot(self.course.amount, self.knee)).sum()
        narrowing = np.linalg.slogdet(near.curvature)[1] - np.log(self.precision).sum()
        narrowing += np.log(near.stiffness / self.response_precision).sum()
        return float(self.cost() + 2 * widths + narrowing)


def _likeliest_knee(read: np.ndarray, expected: np.ndarray) -> float:
    knees = _KNEES[:, None]
    squares = ((np.arcsinh(read / knees) - np.arcsinh(expected / knees)) ** 2).mean(axis=1)
    widths = np.log(squares + 1e-8 / (1 + _KNEES**2)) / 2 + np.log(np.hypot(read, knees)).mean(
        axis=1
    )
    return float(_KNEES[widths.argmin()])
