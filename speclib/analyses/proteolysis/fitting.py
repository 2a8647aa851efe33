"""The activities and starting amounts that fit a time course, by least squares."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, nnls
from scipy.special import stdtrit

from speclib.analyses.proteolysis.digestion import Digest

MAX_STARTS = 300
_PRESENT = 4.0  # standard errors by which a starting amount must improve the fit


class Course(NamedTuple):
    """Readings: the node, the place among the times, and the amount."""

    node: np.ndarray
    when: np.ndarray
    amount: np.ndarray
    times: np.ndarray


class Fit(NamedTuple):
    activities: np.ndarray  # [peptidase, (value, low, high)]
    starters: np.ndarray  # the nodes that are there at time 0
    amounts: np.ndarray  # [starter, (value, low, high)]


def fit(digest: Digest, course: Course) -> Fit:
    """Precursors are there from the start, and any other peptide whose first reading needs it.

    To free every peptide, as the paper does, would turn each one's noise into a starting amount.
    """
    unit = np.abs(course.amount).max()
    course = course._replace(amount=course.amount / unit)
    starters = np.setdiff1d(np.arange(len(digest.nodes)), digest.pieces)
    order = np.lexsort((course.when, course.node))
    firsts = order[np.unique(course.node[order], return_index=True)[1]]
    unknown, spare = len(starters) + len(digest.affinity), len(course.amount) - len(digest.affinity)
    if len(starters) > MAX_STARTS or len(course.amount) <= unknown:
        raise ValueError(
            f"{len(course.amount)} readings, for {unknown} activities and starting amounts. "
            f"It takes more readings than those, and at most {MAX_STARTS} precursors."
        )
    model = _Model(digest, course, starters)
    while (squares := model.left @ model.left) > 1e-14 * len(course.amount):
        excess = np.where(np.isin(course.node[firsts], model.starters), 0, model.left[firsts])
        added = course.node[firsts[excess > 0.7 * excess.max()]]
        free = spare - len(model.starters) - len(added)
        if not len(added) or free < 1 or len(model.starters) + len(added) > MAX_STARTS:
            break
        fuller = _Model(digest, course, np.union1d(model.starters, added))
        rest = fuller.left @ fuller.left
        if squares - rest < _PRESENT**2 * len(added) * rest / free:
            break
        model = fuller
    activities, amounts = model.intervals()
    there = amounts[:, 0] > 1e-6
    return Fit(activities, model.starters[there], amounts[there] * unit)


class _Model:
    def __init__(self, digest: Digest, course: Course, starters: np.ndarray) -> None:
        self.digest, self.course, self.starters = digest, course, starters
        self.logs = self.best()  # of the activities
        self.left = self.residual(self.logs)

    def basis(self, logs: np.ndarray) -> np.ndarray:
        """[reading, starter]: what a unit of each would give."""
        node, when, _, times = self.course
        units = (1.0 * (np.arange(len(self.digest.nodes)) == k) for k in self.starters)
        return np.column_stack(
            [self.digest.course(np.exp(logs), unit, times)[when, node] for unit in units]
        )

    def residual(self, logs: np.ndarray) -> np.ndarray:
        basis = self.basis(logs)
        return self.course.amount - basis @ nnls(basis, self.course.amount)[0]

    def best(self) -> np.ndarray:
        """From the best of a scan over each activity, since the sum of squares has flats."""
        times = self.course.times[self.course.times > 0]
        unit = -np.log(self.digest.affinity.max(axis=1))
        scan = np.linspace(-np.log(times[-1]) - 3, -np.log(times[0]) + 4, 8)
        logs = unit + scan[3]
        for moved in [np.ones(len(unit), bool), *np.eye(len(unit), dtype=bool)]:
            tried = [np.where(moved, unit + step, logs) for step in scan]
            logs = min(tried, key=lambda x: np.linalg.norm(self.residual(x)))
        bounds = (unit + scan[0] - 12, unit + scan[-1] + 12)
        return least_squares(self.residual, logs, bounds=bounds, diff_step=1e-5, gtol=1e-12).x

    def intervals(self) -> tuple[np.ndarray, np.ndarray]:
        logs, residual = self.logs, self.left
        basis, count = self.basis(logs), len(logs)
        start = nnls(basis, self.course.amount)[0]
        slopes = [(self.basis(logs + step) - basis) @ start / 1e-4 for step in 1e-4 * np.eye(count)]
        jacobian = np.column_stack([*slopes, basis])
        inverse = np.linalg.inv(jacobian.T @ jacobian + 1e-12 * np.eye(jacobian.shape[1]))
        free = len(residual) - jacobian.shape[1]
        # The larger of the plain variance and the sandwich, for noise that grows with the signal.
        plain = np.diag(inverse) * max(residual @ residual / free, 1e-12)
        sandwich = (jacobian @ inverse).T ** 2 @ residual**2 * len(residual) / free
        margin = stdtrit(free, 0.975) * np.sqrt(np.maximum(plain, sandwich))[:, None] * [0, -1, 1]
        activities = np.exp(logs[:, None] + margin[:count].clip(-30, 30))
        return activities, np.maximum(start[:, None] + margin[count:], 0)
