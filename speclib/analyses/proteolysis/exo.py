"""The rates at which residues are cut off the ends of peptides, by sample and by group."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from speclib.analyses.lcms.selection import permutation_q_values, welch
from speclib.analyses.proteolysis import groups as grouping
from speclib.analyses.proteolysis.peptidomes import Listed, Peptidome
from speclib.analyses.proteolysis.posterior import readings
from speclib.analyses.proteolysis.sampling import Summary, centred_log_ratios, estimate
from speclib.analyses.proteolysis.trimming import RATES, cleavage_graph
from speclib.chemistry.residues import PROTON
from speclib.errors import InputError, LibraryError, OnError, SpeclibError, report
from speclib.figures import draw
from speclib.rows import Rows
from speclib.schema import store
from speclib.schema.results import columns_of
from speclib.spectra.tolerance import Tolerance
from speclib.work import track

log = logging.getLogger("speclib")
_FEWEST = 10  # readings in a sample
_AGREED = 1.1  # R-hat

Rates = dict[str, dict[tuple[str, str], float]]


def among_features(
    listed: list[Listed], library: Path, tolerance: Tolerance, reach: float
) -> Peptidome:
    """Each stored run is a sample. A feature counts for the peptide whose mass it is nearest."""
    with store.reading(library) as db:
        query = "SELECT DISTINCT run, mass, rt, intensity FROM features ORDER BY ALL"
        features = db.execute(query).fetchall()
    if not features:
        raise LibraryError(f"{library} has no features. Add them with `lcms features --store`.")
    listed = sorted(listed, key=lambda x: (x.peptide.mz(), x.peptide.residues))
    masses, times = np.array([(x.peptide.mz() - PROTON, x.rt) for x in listed]).T
    found = defaultdict[tuple[str, float], dict[str, float]](lambda: defaultdict(float))
    widths = tolerance.width(np.array([row[1] for row in features]))
    for (run, mass, rt, intensity), width in zip(features, widths, strict=True):
        near, own = range(*np.searchsorted(masses, [mass - width, mass + width])), found[run, 0]
        if fitting := [k for k in near if not abs(times[k] - rt) > reach]:
            best = min(fitting, key=lambda k: (abs(masses[k] - mass), abs(times[k] - rt)))
            own[listed[best].peptide.residues] += intensity
    return Peptidome(sorted({x.peptide.residues for x in listed}), dict(found), {})


def rates(
    table: Path, peptidome: Peptidome, chains: int, steps: int, seed: int, on_error: OnError | None
) -> Rows:
    rows = list[tuple[Any, ...]]()
    for sample, found in _estimates(table, peptidome, chains, steps, seed, on_error):
        if (worst := found.r_hat.max()) > _AGREED:
            log.warning("%s: the chains disagree (R-hat %.2f). Give more --steps.", sample, worst)
        if (informed := found.informed.sum()) < len(RATES) / 4:
            message = "%s: the data inform only %d of the 40 rates. The others show the prior."
            log.warning(message, sample, informed)
        columns = (*found[:-1], found.effective.astype(int))
        each = zip(RATES, *(column.tolist() for column in columns), strict=True)
        rows += [(sample, *cut, *values, peptidome.groups.get(sample)) for cut, *values in each]
    result = Rows(columns_of("cutting_rates"), rows)
    return result.drawn_by(partial(draw, "analyses.proteolysis.figures.rates", result))


def _estimates(
    table: Path, peptidome: Peptidome, chains: int, steps: int, seed: int, on_error: OnError | None
) -> Iterator[tuple[str, Summary]]:
    try:
        graph, nodes = cleavage_graph(peptidome.sequences)
    except ValueError as error:
        raise InputError(table, str(error)) from None
    samples = peptidome.readings
    for (sample, _), read in track(samples.items(), "Sampling", len(samples)):
        node, intensity = np.reshape([(nodes[x], y) for x, y in read.items() if x[1:]], (-1, 2)).T
        if len(node) < _FEWEST:
            cause = f"too few peptides: {sample!r} has {len(node)} readings, and needs {_FEWEST}"
            report(InputError(table, cause), on_error)
        else:
            yield (
                sample,
                estimate(readings(graph, node.astype(int), intensity), chains, steps, seed),
            )


def by_sample(rows: Rows) -> Rates:
    found: Rates = defaultdict(dict)
    for row in rows:
        found[row["sample"]][row["terminus"], row["residue"]] = row["rate"]
    return found


def require_groups(table: Path, groups: dict[str, str]) -> None:
    sizes = Counter(groups.values())
    if len(sizes) < 2 or min(sizes.values()) < 2:
        raise SpeclibError(
            f"{table}: a comparison needs a column 'group', with two or more groups of two or more "
            f"samples. It has: {', '.join(f'{x} {n}' for x, n in sizes.items()) or 'none'}."
        )


def compare(table: Path, found: Rates, groups: dict[str, str], show: str, seed: int) -> Rows:
    samples = sorted(found.keys() & groups.keys())
    require_groups(table, {sample: groups[sample] for sample in samples})
    values = np.array([[found[sample].get(cut, 0) for cut in RATES] for sample in samples])
    if not (values > 0).all():
        raise InputError(table, "each sample needs its 40 rates, all above 0")
    values = centred_log_ratios(values)
    names, classes = np.unique([groups[sample] for sample in samples], return_inverse=True)
    if show == "differences":
        return _differences(values, names.tolist(), classes, seed)
    scores, shares = grouping.principal_components(values)
    predicted, p = grouping.classify(values, classes, seed)
    accuracy = float((predicted == classes).mean())
    each = zip(samples, names[predicted].tolist(), scores.tolist(), strict=True)
    result = Rows(
        ("sample", "group", "predicted", "pc1", "pc2", "accuracy", "p_value"),
        ((sample, groups[sample], guess, *xy, accuracy, p) for sample, guess, xy in each),
    )
    return result.drawn_by(partial(draw, "analyses.proteolysis.figures.groups", result, shares))


def _differences(values: np.ndarray, names: list[str], classes: np.ndarray, seed: int) -> Rows:
    score, q = permutation_q_values(welch, values, classes, 5000, seed)
    means = np.array([values[classes == k].mean(axis=0) for k in range(len(names))]).T
    order = np.argsort(-score, kind="stable")
    rows = ((*RATES[k], float(score[k]), float(q[k]), *means[k].tolist()) for k in order)
    result = Rows(("terminus", "residue", "score", "q_value", *names), rows)
    best = [row | {"feature": f"{row['residue']} at {row['terminus']}"} for row in result[:6]]
    labels = np.array(names)[classes]
    return result.drawn_by(
        partial(
            draw,
            "analyses.lcms.figures.markers",
            best,
            values[:, order[:6]],
            labels,
            "centred log ratio",
        )
    )
