"""How well the named peptidases explain a time course.

Noise alone leaves residuals without a pattern, however large they are. A wrong or a missing
peptidase leaves peptides that drift away from their curves, sites that are cut too fast or too
slowly, peptides that appear from nowhere, or products that never appear.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, fdtrc
from scipy.stats import hypergeom

from speclib.analyses.proteolysis.kinetics import Model

_LEVEL = 0.01
_ABSENCE_LEVEL = 0.05  # A small digest has too few products to reach the lower level.
_NUDGE = 1e-4
_LEAST_DRIFT = 0.05  # of the signal. A smaller drift does no harm, however significant.
_LEAST_SHARE = 0.02  # of the signal, in the peptides that appear from nowhere
_MOST_SCATTER = 1.0  # of the signal. Readings that far off their curves are more than noise.


class Quality(NamedTuple):
    r_squared: float  # the share of the peptides' changes over time that the digest explains
    p_value: float | None  # of the misfit, or None with too few readings for a test
    faults: list[str]  # what is wrong, if the fit is poor


class _Test(NamedTuple):
    p_value: float
    matters: bool  # whether the misfit is large enough to do harm
    fault: str
    level: float = _LEVEL


def judge(model: Model) -> Quality:
    expected = model.expected()
    residual = model.evened(model.course.amount) - model.evened(expected)
    gain = expected / np.hypot(expected, model.knee)  # how a reading follows its log amount
    signal = np.sqrt(np.mean(gain**2)) + 1e-12
    patterns = _patterns(model, expected, residual, gain, signal)
    tests = [_appearing(model), _absent(model), *patterns]
    faults = [one.fault for one in tests if one.matters and one.p_value * len(tests) < one.level]
    if not faults and np.sqrt(np.mean(residual**2)) > _MOST_SCATTER * signal:
        faults.append("the readings lie far from their curves")
    p_value = min(min(one.p_value for one in tests) * len(tests), 1.0)
    return Quality(_r_squared(model, residual), p_value if patterns or faults else None, faults)


def _listed(peptides: list[str]) -> str:
    more = f" and {len(peptides) - 3} more" if len(peptides) > 3 else ""
    return ", ".join(peptide[:50] for peptide in peptides[:3]) + more


def _r_squared(model: Model, residual: np.ndarray) -> float:
    """Compare the residuals with the changes of each peptide, once loading is taken out."""
    loading = np.exp(model.values[model.loadings_at])[model.course.run]
    read = model.evened(model.course.amount / loading)
    change = read - (np.bincount(model.peptide, read) / np.bincount(model.peptide))[model.peptide]
    return float(max(1 - residual @ residual / (change @ change + 1e-300), 0))


def _appearing(model: Model) -> _Test:
    """Test the precursors that have no reading at the first time.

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
    names = list(model.digest.nodes)
    listed = _listed(
        [names[node] for node in nodes[late[np.argsort(-signal[late], kind="stable")]]]
    )
    return _Test(
        float(bdtrc(len(late) - 1, is_precursor.sum(), gaps)) if len(late) else 1.0,
        signal[late].sum() > _LEAST_SHARE * signal.sum(),
        f"these appear with time, but no named peptidase makes them: {listed}",
    )


def _absent(model: Model) -> _Test:
    """Test whether the products of one kind of site are never read, while those of others are.

    Only products that the fit makes abundant count, and only of lengths that are read at all.
    """
    digest, course = model.digest, model.course
    activities = np.exp(model.values[model.activities_at])
    highest = digest.course(activities, model.start(), np.unique(course.time)).max(axis=0)
    length = np.array([len(peptide) for peptide in digest.nodes])
    is_read = np.isin(np.arange(len(length)), course.node)
    is_product = np.isin(np.arange(len(length)), digest.pieces)
    made = is_read & is_product
    tests = [_Test(1.0, False, "")]
    letters: list[str] = np.unique(digest.after).tolist() if made.any() else []
    for letter in letters:
        due = is_product & (highest >= np.quantile(highest[made], 0.1))
        due &= (length >= length[made].min()) & (length <= length[made].max())
        needs = due & ~_made_without(model, letter)
        if needs.any() and not is_read[needs].any():
            chance = hypergeom.pmf(0, due.sum(), is_read[due].sum(), needs.sum()) * len(letters)
            fault = f"no product of a cut after {letter} is read"
            tests.append(_Test(float(chance), True, fault, _ABSENCE_LEVEL))
    return min(tests)


def _made_without(model: Model, letter: str) -> np.ndarray:
    """Return which nodes there would be without any cut after this residue."""
    digest = model.digest
    made = model.start() > 0
    for node in range(len(made)):
        if made[node]:
            cuts = slice(digest.offsets[node], digest.offsets[node + 1])
            made[digest.pieces[cuts][digest.after[cuts] != letter]] = True
    return made


def _patterns(
    model: Model, expected: np.ndarray, residual: np.ndarray, gain: np.ndarray, signal: float
) -> list[_Test]:
    """Test whether a slope for each peptide, or a speed for each kind of site, improves the fit.

    Replicates are averaged first, because they may share the errors of a preparation.
    """
    course = model.course
    times, when = np.unique(course.time[course.run], return_inverse=True)
    cells, cell = np.unique(model.peptide * len(times) + when, return_inverse=True)
    peptide, time = np.divmod(cells, len(times))
    letters = np.unique(model.digest.after)
    by_site = [_with_faster(model, letter).expected() - expected for letter in letters]
    slopes = np.column_stack([model.slopes(expected)[:, : model.loadings_at[0]], *by_site])
    loadings = gain[:, None] * (when[:, None] == np.arange(len(times)))
    columns = [gain, residual, loadings, slopes / np.hypot(expected, model.knee)[:, None]]
    means = np.zeros((len(cells), 2 + len(times) + slopes.shape[1]))
    np.add.at(means, cell, np.column_stack(columns))
    means /= np.sqrt(np.bincount(cell))[:, None]  # This leaves each mean with the same noise.
    level = means[:, 0]
    with_sites, levels = _without(peptide, level, means[:, 1:])
    with_sites[:, -len(letters) :] /= _NUDGE
    flat = with_sites[:, : -len(letters)]
    slope = _without(peptide, level, (level * time)[:, None])[0][:, 0]
    sloped, slope_count = _without(peptide, slope, flat)
    before, rank = _left_over(flat)
    names = list(model.digest.nodes)
    worst = np.unique(course.node)[np.argsort(-np.bincount(peptide, before**2), kind="stable")]
    drifting = _listed([names[node] for node in worst[:3]])
    fuller = [
        (sloped, slope_count, f"readings drift away from their curves, most of all {drifting}"),
        (with_sites, 0, "some kinds of site are cut faster or slower than the specificities say"),
    ]
    tests = []
    for wider, more, fault in fuller:
        after, wider_rank = _left_over(wider)
        added, left = more + wider_rank - rank, len(cells) - levels - more - wider_rank
        if added >= 1 and left >= 2:
            explained = max(before @ before - after @ after, 0)
            noise = after @ after / left + 1e-300
            size = np.sqrt(max(explained - added * noise, 0) / len(residual))
            p_value = float(fdtrc(added, left, explained / added / noise))
            tests.append(_Test(p_value, size > _LEAST_DRIFT * signal, fault))
    return tests


def _with_faster(model: Model, letter: str) -> Model:
    """Return the model with the cuts after this residue nudged."""
    other = model.copy()
    affinity = model.digest.affinity * (1 + _NUDGE * (model.digest.after == letter))
    other.digest = model.digest._replace(affinity=affinity)
    return other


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
    basis = left[:, singular > 1e-3 * singular[0]]
    return columns[:, 0] - basis @ (basis.T @ columns[:, 0]), basis.shape[1]
