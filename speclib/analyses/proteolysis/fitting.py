"""Find the activities, and the peptides that are there at the start, which fit a time course."""

import numpy as np

from speclib.analyses.proteolysis.digestion import Digest
from speclib.analyses.proteolysis.kinetics import Course, Model

MAX_STARTS = 300
_PRESENT = 4.0  # standard deviations by which a starting amount must stand out


def fit(digest: Digest, course: Course) -> Model:
    """Return the best fit to readings of which the highest is 1.

    Precursors always have a starting amount. Another peptide has one only if its first reading
    needs it. The paper gives one to every peptide, but that turns noise into starting amounts.
    """
    precursors = _precursors(digest, course)
    unknowns = len(precursors) + len(digest.affinity)
    if len(precursors) > MAX_STARTS or len(course.amount) <= unknowns:
        raise ValueError(
            f"{len(course.amount)} readings, for {unknowns} activities and starting amounts. "
            f"It takes more readings than those, and at most {MAX_STARTS} precursors."
        )
    starters = _with_those_read_at_zero(precursors, course, 0)
    model = _scan(digest, course, starters).settle()
    baseline = model.knee * model.noise  # the SD of the noise where there is no signal
    clear = _with_those_read_at_zero(precursors, course, _PRESENT * baseline)
    if len(clear) < len(starters):
        model = _refitted(model, clear)
    for _ in range(10):
        fuller = _with_more_starters(model)
        if fuller is None:
            break
        model = fuller
    return model


def _precursors(digest: Digest, course: Course) -> np.ndarray:
    """Return the nodes that no cut makes, and that are read or lead to a reading."""
    leads = np.zeros(len(digest.nodes), bool)
    leads[course.node] = True
    for node in reversed(range(len(leads))):
        leads[node] |= leads[digest.pieces[digest.offsets[node] : digest.offsets[node + 1]]].any()
    return np.setdiff1d(np.flatnonzero(leads), digest.pieces)


def _with_those_read_at_zero(precursors: np.ndarray, course: Course, least: float) -> np.ndarray:
    """Add the nodes whose mean reading at time 0 is above `least`, the highest first."""
    at_zero = (course.time[course.run] == 0) & ~np.isin(course.node, precursors)
    nodes, which = np.unique(course.node[at_zero], return_inverse=True)
    mean = np.bincount(which, course.amount[at_zero]) / np.bincount(which)
    highest = np.argsort(-mean, kind="stable")[: MAX_STARTS - len(precursors)]
    return np.union1d(precursors, nodes[highest[mean[highest] > least]])


def _scan(digest: Digest, course: Course, starters: np.ndarray) -> Model:
    """Try all activities together, and then each alone, from too slow to see to too fast.

    The scan is needed because the cost is flat far from its minimum.
    """
    times = course.time[course.time > 0]
    # At this log activity, a peptidase cuts its best site at a rate of 1.
    unit = -np.log(digest.affinity.max(axis=1))
    scan = np.linspace(-np.log(times.max()) - 3, -np.log(times.min()) + 3, 8)
    one_tube = course._replace(tube=np.zeros_like(course.tube))

    def cost(log_activities: np.ndarray) -> float:
        trial = Model(digest, one_tube, starters, log_activities)
        trial.precision[trial.activities_at] = 4  # It may move as far as the next trial.
        return trial.descend(3).cost()

    best = min((unit + step for step in scan), key=cost)
    if len(unit) > 1:
        for moved in np.eye(len(unit), dtype=bool):
            best = min([best, *(np.where(moved, unit + step, best) for step in scan)], key=cost)
    return Model(digest, course, starters, best)


def _refitted(model: Model, starters: np.ndarray) -> Model:
    return Model(model.digest, model.course, starters, model.values[model.activities_at]).settle()


def _with_more_starters(model: Model) -> Model | None:
    """Add the peptides whose first readings most exceed the fit. Return None if that is no help.

    This finds those that were there at the start, but have no reading at time 0.
    """
    course = model.course
    order = np.lexsort((course.amount, course.time[course.run], course.node))
    nodes, first = np.unique(course.node[order], return_index=True)
    excess = np.where(np.isin(nodes, model.starters), 0, model.linearised().residual[order[first]])
    added = nodes[excess > max(0.7 * excess.max(), 2)]
    count = len(model.starters) + len(added)
    if not len(added) or count > min(MAX_STARTS, len(course.amount) // 2):
        return None
    fuller = _refitted(model, np.union1d(model.starters, added))
    return fuller if model.deviance() - fuller.deviance() > 2 * _PRESENT * len(added) else None
