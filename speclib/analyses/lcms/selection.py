"""`lcms select`: the features that tell classes of samples apart (Kluge 2011, section 3.2.4)."""

import logging
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms.contrasts import Findings, class_pairs, compare_classes, largest_t
from speclib.analyses.lcms.design import Design
from speclib.differences import moments
from speclib.figures import draw
from speclib.rows import Rows
from speclib.significance import discrete_q_values, q_values
from speclib.work import in_blocks

log = logging.getLogger("speclib")

METHODS = ("moderated", "welch", "forest")
CALLED = 0.05  # the q-value below which messages and the figure count a feature
_SECOND_TEST = 2  # Presence is a feature's second chance of a false call, so its q-value doubles.
_FORESTS = 50  # on shuffled labels, by default
_DRAWN = 6  # The figure shows this many of the best features.


class _Abundance(NamedTuple):
    score: np.ndarray
    p_value: np.ndarray  # NaN where too few values were seen


def select(
    design: Design, features: list[str], method: str, permutations: int | None, seed: int
) -> Rows:
    """Return a row for each feature, the best first."""
    by_name = np.argsort(features, kind="stable")  # so that the file's order plays no part
    design = design._replace(logs=design.logs[by_name])
    _explain_pairs(design)
    findings = compare_classes(design, "welch" if method == "welch" else "moderated")
    if method == "forest":
        permutations = permutations or _FORESTS
        abundance = _by_forest(design, findings, permutations, seed)
    else:
        abundance = _by_t(design, findings, method, permutations, seed)
    _warn_of_few_samples(design, findings, permutations)

    columns = {"feature": np.array(features)[by_name], **_columns(design, findings, abundance)}
    order = np.lexsort((-columns["score"], columns["p_value"], columns["q_value"]))
    cells = ([None if x != x else x for x in column[order].tolist()] for column in columns.values())
    rows = Rows(list(columns), zip(*cells, strict=True))
    _warn_of_many_calls(columns["abundance_q_value"], design)
    best = design._replace(logs=design.logs[order[:_DRAWN]])
    return rows.drawn_by(partial(draw, "analyses.lcms.selection_figure.markers", rows, best))


def _columns(design: Design, findings: Findings, abundance: _Abundance) -> dict[str, np.ndarray]:
    """Return the result. A row describes abundance, unless presence gives a stronger call."""
    abundance_q = q_values(abundance.p_value)
    presence_q = discrete_q_values(findings.presence_p, findings.least_presence_p)
    presence_q = np.minimum(presence_q * _SECOND_TEST, 1)
    presence_wins = presence_q < np.fmin(abundance_q, CALLED)
    by_presence = presence_wins | np.isnan(abundance_q)
    use_counts = presence_wins | np.isnan(findings.by_abundance.change)
    contrast = findings.by_abundance.replaced(use_counts, findings.by_presence)
    names = np.array(design.names)
    with np.errstate(over="ignore"):  # Two values can give an interval without end.
        fold, low, high = 10 ** np.clip(contrast[2:5], -300, 300)
    return {
        "score": np.nan_to_num(abundance.score),
        "q_value": np.where(by_presence, presence_q, abundance_q),
        "highest_in": names[contrast.highest],
        "lowest_in": names[contrast.lowest],
        "fold_change": fold,
        "fold_low": low,
        "fold_high": high,
        "seen_highest": contrast.seen_highest,
        "samples_highest": contrast.samples_highest,
        "seen_lowest": contrast.seen_lowest,
        "samples_lowest": contrast.samples_lowest,
        "p_value": np.where(by_presence, findings.presence_p, abundance.p_value),
        "abundance_p_value": abundance.p_value,
        "abundance_q_value": abundance_q,
        "presence_p_value": findings.presence_p,
        "presence_q_value": presence_q,
    }


def _by_t(
    design: Design, findings: Findings, method: str, permutations: int | None, seed: int
) -> _Abundance:
    """Return the t-test. With permutations, a p-value must hold under shuffled labels too."""
    if not permutations:
        return _Abundance(findings.t, findings.abundance_p)
    observed = largest_t(design, method)
    p_value = _shuffled_p(lambda x, _: largest_t(x, method), observed, design, permutations, seed)
    return _Abundance(findings.t, np.maximum(p_value, findings.abundance_p))


def _by_forest(design: Design, findings: Findings, permutations: int, seed: int) -> _Abundance:
    """Return each feature's importance, and its p-value against forests on shuffled labels."""
    from speclib.analyses.lcms.forest import importance  # numba is slow to import

    tested = ~np.isnan(findings.abundance_p)
    score, p_value = np.zeros(len(tested)), np.full(len(tested), np.nan)
    if not tested.any():
        return _Abundance(score, p_value)
    logs = _within_subjects(design.logs[tested], design.subjects)
    # Few samples grow small trees, and then it takes more trees to try every feature.
    trees = int(np.clip(100_000 / len(design.classes), 500, 5000))

    def grown(labelled: Design, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        lost, used = importance(logs, labelled.classes, design.subjects, trees, rng)
        # Markers share the trees among them, so each is judged by the trees that use it.
        return lost, lost / (used + 5 / trees)

    score[tested], observed = grown(design, np.random.default_rng(seed))
    p_value[tested] = _shuffled_p(lambda *x: grown(*x)[1], observed, design, permutations, seed)
    # Shuffles alone call too much beside true markers, and where low values are lost.
    return _Abundance(score, np.maximum(p_value, findings.abundance_p))


def _within_subjects(logs: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    """Centre the features, and take out the level of each subject that is in several classes."""
    centred = logs - moments(logs)[1][:, None]
    for subject in np.flatnonzero(np.bincount(subjects) > 1):
        own = subjects == subject
        count, mean, _ = moments(logs[:, own])
        centred[:, own] = logs[:, own] - np.where(count > 1, mean, np.nan)[:, None]
    return np.ascontiguousarray(centred)


def _shuffled_p(
    statistic: Callable[[Design, np.random.Generator], np.ndarray],
    observed: np.ndarray,
    design: Design,
    permutations: int,
    seed: int,
) -> np.ndarray:
    """Return the share of all scores under shuffled labels that reach each observed one.

    Benjamini and Hochberg's q-values of these shares are Kluge's false discovery rates.
    """

    def reaching(number: int, _: int) -> np.ndarray:
        rng = np.random.default_rng([seed, number + 1])
        scores = np.sort(statistic(design._replace(classes=design.shuffled(rng)), rng))
        return len(scores) - np.searchsorted(scores, observed - 1e-12)

    count = np.zeros(len(observed))
    for more in in_blocks(reaching, permutations, "Permuting", size=1):
        count += more
    return (count + 1) / (permutations + 1) / max((observed != 0).sum(), len(observed))


def _explain_pairs(design: Design) -> None:
    """Say how subjects that are in several classes are treated."""
    shared = int((np.bincount(design.subjects) > 1).sum())
    if not shared:
        return
    sides = [design.sides(*pair) for pair in class_pairs(design)]
    if not any(paired for *_, paired in sides):
        message = "Too few subjects are in several classes for a paired test: %d. It is unpaired."
        log.warning(message, shared)
        return
    log.info("The test is paired: %d subjects are in several classes.", shared)
    used = np.unique(np.hstack([np.append(one, other) for one, other, _ in sides]))
    if unused := len(design.classes) - len(used):
        log.warning("Samples without a partner are left out: %d", unused)


def _warn_of_few_samples(design: Design, findings: Findings, permutations: int | None) -> None:
    """Say where the samples cannot give a call, so that silence is not taken for no change."""
    sides = [design.sides(*pair) for pair in class_pairs(design)]
    orders = max(
        2 ** len(a) if paired else math.comb(len(a) + len(b), len(a)) for a, b, paired in sides
    )
    sizes = np.bincount(design.classes)
    few = f"There are too few samples ({', '.join(map(str, sizes[:10]))})"
    least_q = 2 * len(sides) / orders * _SECOND_TEST  # of presence
    if np.isnan(findings.abundance_p).all() and least_q >= CALLED:
        log.warning("%s for any call. Judge the fold changes with care.", few)
    elif permutations and 2 / orders >= CALLED and len(sides) == 1:
        log.warning("%s for any call by shuffling labels. Try the default method.", few)
    elif least_q >= CALLED:
        log.warning("%s for any call on presence, and only large changes can be found.", few)
    if permutations and 1 / (permutations + 1) >= CALLED:
        log.warning("%d permutations are too few to call a feature on its own.", permutations)


def _warn_of_many_calls(abundance_q: np.ndarray, design: Design) -> None:
    tested = abundance_q[~np.isnan(abundance_q)]
    if (
        design.loading.any()
        and 2 * (tested < CALLED).sum() > len(tested)
        and len(design.names) == 2
    ):
        log.warning(
            "Most features differ, but normalising assumes that most do not. If equal amounts "
            "were loaded, give `--no-normalise`."
        )
