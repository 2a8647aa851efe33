"""How well the named peptidases explain a time course.

Noise alone leaves residuals without a pattern, however large they are. A wrong or a missing
peptidase leaves peptides that drift away from their curves, or that appear from nowhere.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, fdtrc

from speclib.analyses.proteolysis.kinetics import Model

_LEVEL = 0.01
_LEAST_DRIFT = 0.05  # of the signal. A smaller drift does no harm, however significant.
_LEAST_SHARE = 0.02  # of the signal, in the peptides that appear from nowhere
_MOST_SCATTER = 1.0  # of the signal. Readings that far off their curves are more than noise.


class Quality(NamedTuple):
    r_squared: float  # the share of the peptides' changes over time that the digest explains
    p_value: float | None  # of the misfit, or None with too few readings for a test
    faults: list[str]  # what is wrong, if the fit is poor


def judge(model: Model) -> Quality:
    expected = model.expected()
    read = model.evened(model.course.amount)
    residual = read - model.evened(expected)
    gain = expected / np.hypot(
        expected, model.knee
    )  # A change of 1% moves a reading by this / 100.
    signal = np.sqrt(np.mean(gain**2)) + 1e-12
    names = list(model.digest.nodes)
    faults = []
    p_appearing, appearing = _appearing(model)
    if p_appearing < _LEVEL / 2:
        listed = _listed([names[node] for node in appearing])
        faults.append(f"these appear with time, but no named peptidase makes them: {listed}")
    p_drift, drift, drifting = _drift(model, expected, residual, gain)
    if p_drift is not None and p_drift < _LEVEL / 2 and drift > _LEAST_DRIFT * signal:
        listed = _listed([names[node] for node in drifting[:3]])
        faults.append(f"readings drift away from their curves, most of all those of {listed}")
    if not faults and np.sqrt(np.mean(residual**2)) > _MOST_SCATTER * signal:
        faults.append("the readings lie far from their curves")
    p_value = min(2 * p_appearing, 1 if p_drift is None else 2 * p_drift, 1)
    tested = p_drift is not None or bool(faults)
    return Quality(_r_squared(model, residual), p_value if tested else None, faults)


def _listed(peptides: list[str]) -> str:
    more = f" and {len(peptides) - 3} more" if len(peptides) > 3 else ""
    return ", ".join(peptide[:50] for peptide in peptides[:3]) + more


def _r_squared(model: Model, residual: np.ndarray) -> float:
    """Compare the residuals with the changes of each peptide, once loading is taken out."""
    loading = np.exp(model.values[model.loadings_at])[model.course.run]
    read = model.evened(model.course.amount / loading)
    change = read - (np.bincount(model.peptide, read) / np.bincount(model.peptide))[model.peptide]
    return float(max(1 - residual @ residual / (change @ change + 1e-300), 0))


def _appearing(model: Model) -> tuple[float, np.ndarray]:
    """Test the precursors that have no reading at the first time. Return p, and their nodes.

    Nothing makes a precursor, so it is highest at the start. It may still be missed there by
    chance, about as often as readings are missing between a peptide's first and its last.
    """
    course = model.course
    when = np.unique(course.time, return_inverse=True)[1][course.run]
    seen = np.zeros((len(model.response), when.max() + 1), bool)
    seen[model.peptide, when] = True
    inside = (seen.cumsum(axis=1) > seen) & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] > seen)
    gaps = ((inside & ~seen).sum() + 0.5) / (inside.sum() + 5)
    nodes = np.unique(course.node)
    signal = np.bincount(model.peptide, course.amount.clip(0))
    # The first run may be too faint for a weak precursor, and then its absence is no chance event.
    strong = np.bincount(model.peptide, course.amount) / np.bincount(model.peptide)
    first_loading = np.exp(model.values[model.loadings_at][course.time == course.time.min()].max())
    strong = strong * first_loading > 3 * np.quantile(np.abs(course.amount), 0.02)
    is_precursor = ~np.isin(nodes, model.digest.pieces) & strong
    late = np.flatnonzero(is_precursor & ~seen[:, 0])
    if signal[late].sum() <= _LEAST_SHARE * signal.sum():
        return 1.0, nodes[:0]
    p_value = bdtrc(len(late) - 1, is_precursor.sum(), gaps)
    return float(p_value), nodes[late[np.argsort(-signal[late], kind="stable")]]


def _drift(
    model: Model, expected: np.ndarray, residual: np.ndarray, gain: np.ndarray
) -> tuple[float | None, float, np.ndarray]:
    """Test whether a slope for each peptide improves the fit, by an F test.

    Return p, the size of the drift beyond noise, and the nodes, with the worst first. Replicates
    are averaged first, because they may share the errors of a preparation.
    """
    course = model.course
    times, when = np.unique(course.time[course.run], return_inverse=True)
    cells, cell = np.unique(model.peptide * len(times) + when, return_inverse=True)
    peptide, time = np.divmod(cells, len(times))
    fitted = model.slopes(expected)[:, : model.loadings_at[0]]
    fitted /= np.hypot(expected, model.knee)[:, None]
    loadings = gain[:, None] * (when[:, None] == np.arange(len(times)))
    columns = np.column_stack([gain, residual, fitted, loadings])
    means = np.zeros((len(cells), columns.shape[1]))
    np.add.at(means, cell, columns)
    means /= np.sqrt(np.bincount(cell))[:, None]  # This leaves each mean with the same noise.
    level, rest = means[:, 0], means[:, 1:]
    slope = _without(peptide, level, (level * time)[:, None])[0][:, 0]
    flat, levels = _without(peptide, level, rest)
    sloped, slopes = _without(peptide, slope, flat)
    before, flat_rank = _left_over(flat)
    after, sloped_rank = _left_over(sloped)
    added = slopes + sloped_rank - flat_rank
    left = len(cells) - levels - slopes - sloped_rank
    worst = np.unique(course.node)[np.argsort(-np.bincount(peptide, before**2), kind="stable")]
    if added < 1 or left < 2:
        return None, 0.0, worst
    explained = max(before @ before - after @ after, 0)
    noise = after @ after / left + 1e-300
    size = np.sqrt(max(explained - added * noise, 0) / len(residual))
    return float(fdtrc(added, left, explained / added / noise)), float(size), worst


def _without(peptide: np.ndarray, shape: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, int]:
    """Take each peptide's best multiple of `shape` out of the columns, and count them."""
    squares = np.bincount(peptide, shape**2)
    usable = squares > 1e-12
    products = np.zeros((len(squares), columns.shape[1]))
    np.add.at(products, peptide, shape[:, None] * columns)
    multiple = products * (usable / np.maximum(squares, 1e-12))[:, None]
    return columns - shape[:, None] * multiple[peptide], int(usable.sum())


def _left_over(columns: np.ndarray) -> tuple[np.ndarray, int]:
    """Return what the other columns leave of the first, and their rank."""
    left, singular, _ = np.linalg.svd(columns[:, 1:], full_matrices=False)
    basis = left[:, singular > 1e-6]
    return columns[:, 0] - basis @ (basis.T @ columns[:, 0]), basis.shape[1]
