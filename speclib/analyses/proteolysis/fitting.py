"""The activities and starting amounts that fit a time course, by least squares."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, nnls
from scipy.special import stdtrit

from speclib.analyses.proteolysis.digestion import Digest

MAX_STARTS = 300
_PRESENT = 4.0  # standard errors by which a starting amount must improve the fit


class Course(NamedTuple):
    node: np.ndarray  # of each reading
    when: np.ndarray  # of each reading, as a place in `times`
    amount: np.ndarray  # of each reading
    times: np.ndarray  # distinct and ascending


class Fit(NamedTuple):
    activities: np.ndarray  # [peptidase, (value, low, high)]
    starters: np.ndarray  # the nodes that are there at time 0
    amounts: np.ndarray  # [starter, (value, low, high)]


def fit(digest: Digest, course: Course) -> Fit:
    """Return the activities and the starting amounts, each with its 95% interval.

    Precursors always have a starting amount. Another peptide has one only if its first reading
    needs it. The paper gives one to every peptide, but that turns noise into starting amounts.
    """
    unit = np.abs(course.amount).max()
    course = course._replace(amount=course.amount / unit)
    precursors = np.setdiff1d(np.arange(len(digest.nodes)), digest.pieces)
    unknowns = len(precursors) + len(digest.affinity)
    if len(precursors) > MAX_STARTS or len(course.amount) <= unknowns:
        raise ValueError(
            f"{len(course.amount)} readings, for {unknowns} activities and starting amounts. "
            f"It takes more readings than those, and at most {MAX_STARTS} precursors."
        )
    model = _Model(digest, course, precursors)
    while fuller := _with_more_starters(model):
        model = fuller
    activities, amounts = model.intervals()
    present = amounts[:, 0] > 1e-6
    return Fit(activities, model.starters[present], amounts[present] * unit)


class _Model:
    """The best fit in which only the nodes `starters` are there at time 0."""

    def __init__(self, digest: Digest, course: Course, starters: np.ndarray) -> None:
        self.digest = digest
        self.course = course
        self.starters = starters
        self.log_activities = self._best_log_activities()
        self.residual = self._residual_at(self.log_activities)
        self.squares = self.residual @ self.residual

    def _basis(self, log_activities: np.ndarray) -> np.ndarray:
        """Return the readings that one unit of each starter would give, by [reading, starter]."""
        columns = []
        for starter in self.starters:
            start = np.zeros(len(self.digest.nodes))
            start[starter] = 1
            amounts = self.digest.course(np.exp(log_activities), start, self.course.times)
            columns.append(amounts[self.course.when, self.course.node])
        return np.column_stack(columns)

    def _residual_at(self, log_activities: np.ndarray) -> np.ndarray:
        basis = self._basis(log_activities)
        start, _ = nnls(basis, self.course.amount)
        return self.course.amount - basis @ start

    def _best_log_activities(self) -> np.ndarray:
        """Scan all activities together, then each alone, and refine the best by least squares.

        The scan is needed because the sum of squares is flat far from its minimum.
        """
        times = self.course.times[self.course.times > 0]
        # At this log activity, a peptidase cuts its best site at a rate of 1.
        unit = -np.log(self.digest.affinity.max(axis=1))
        scan = np.linspace(-np.log(times[-1]) - 3, -np.log(times[0]) + 4, 8)
        best = unit + scan[3]
        for moved in [np.ones(len(unit), bool), *np.eye(len(unit), dtype=bool)]:
            trials = [np.where(moved, unit + step, best) for step in scan]
            best = min(trials, key=lambda trial: np.linalg.norm(self._residual_at(trial)))
        bounds = (unit + scan[0] - 12, unit + scan[-1] + 12)
        return least_squares(self._residual_at, best, bounds=bounds, diff_step=1e-5, gtol=1e-12).x

    def intervals(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a row of (value, low, high) for each activity, and for each starting amount."""
        count = len(self.log_activities)
        basis = self._basis(self.log_activities)
        start, _ = nnls(basis, self.course.amount)
        slopes = [
            (self._basis(self.log_activities + step) - basis) @ start / 1e-4
            for step in 1e-4 * np.eye(count)
        ]
        offsets = self._margins(np.column_stack([*slopes, basis]))[:, None] * [0, -1, 1]
        activities = np.exp(self.log_activities[:, None] + offsets[:count].clip(-30, 30))
        return activities, np.maximum(start[:, None] + offsets[count:], 0)

    def _margins(self, jacobian: np.ndarray) -> np.ndarray:
        """Return half of each parameter's 95% interval."""
        readings, parameters = jacobian.shape
        df = readings - parameters
        inverse = np.linalg.inv(jacobian.T @ jacobian + 1e-12 * np.eye(parameters))
        plain = np.diag(inverse) * max(self.squares / df, 1e-12)
        # The sandwich variance is the larger one where noise grows with the signal.
        sandwich = (jacobian @ inverse).T ** 2 @ self.residual**2 * readings / df
        return stdtrit(df, 0.975) * np.sqrt(np.maximum(plain, sandwich))


def _with_more_starters(model: _Model) -> _Model | None:
    """Add the peptides whose first readings most exceed the fit. Return None if that is no help."""
    course = model.course
    if not model.squares > 1e-14 * len(course.amount):
        return None
    order = np.lexsort((course.when, course.node))
    nodes, first_in_order = np.unique(course.node[order], return_index=True)
    excess = np.where(np.isin(nodes, model.starters), 0, model.residual[order[first_in_order]])
    added = nodes[excess > 0.7 * excess.max()]
    starter_count = len(model.starters) + len(added)
    df = len(course.amount) - len(model.digest.affinity) - starter_count
    if not len(added) or df < 1 or starter_count > MAX_STARTS:
        return None
    fuller = _Model(model.digest, course, np.union1d(model.starters, added))
    if model.squares - fuller.squares < _PRESENT**2 * len(added) * fuller.squares / df:
        return None
    return fuller
