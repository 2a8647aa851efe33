"""The rates at which exopeptidases cut residues off the ends of peptides, in each sample."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from speclib.analyses.proteolysis.peptidomes import Listed, Peptidome, Rates
from speclib.analyses.proteolysis.posterior import readings
from speclib.analyses.proteolysis.sampling import Sampler, Summary, estimate
from speclib.analyses.proteolysis.trimming import RATES, cleavage_graph
from speclib.chemistry.residues import PROTON
from speclib.errors import InputError, LibraryError, OnError, report
from speclib.figures import draw
from speclib.rows import Rows
from speclib.schema import store
from speclib.schema.features import stored_features
from speclib.schema.results import columns_of
from speclib.spectra.tolerance import Tolerance
from speclib.work import track

log = logging.getLogger("speclib")

_FEWEST_READINGS = 10
_HIGHEST_R_HAT = 1.1


def among_features(
    listed: list[Listed], library: Path, tolerance: Tolerance, reach: float
) -> Peptidome:
    """Return the intensities of the listed peptides, with each run in the library as a sample.

    A feature counts for the peptide that is nearest in mass, among those within the tolerance and
    within `reach` seconds.
    """
    with store.reading(library) as db:
        features = stored_features(db)
    if not features:
        raise LibraryError(f"{library} has no features. Add them with `lcms features --store`.")
    listed = sorted(listed, key=lambda entry: (entry.peptide.mz(), entry.peptide.residues))
    masses = np.array([entry.peptide.mz() - PROTON for entry in listed])
    widths = tolerance.width(np.array([feature.mass for feature in features]))
    found: dict[tuple[str, float], dict[str, float]] = {}
    for (run, mass, rt, intensity), width in zip(features, widths, strict=True):
        by_sequence = found.setdefault((run, 0), defaultdict(float))
        low, high = np.searchsorted(masses, [mass - width, mass + width])
        # A peptide without a time has NaN, which is never too far.
        fitting = [i for i in range(low, high) if not abs(listed[i].rt - rt) > reach]
        if fitting:
            best = min(fitting, key=lambda i: (abs(masses[i] - mass), abs(listed[i].rt - rt)))
            by_sequence[listed[best].peptide.residues] += intensity
    return Peptidome(sorted({entry.peptide.residues for entry in listed}), found, {})


def rates(table: Path, peptidome: Peptidome, sampler: Sampler, on_error: OnError | None) -> Rows:
    """Return a row for each of the 40 rates of each sample."""
    rows: list[tuple[Any, ...]] = []
    for sample, summary in _estimates(table, peptidome, sampler, on_error):
        _warn_if_unsure(sample, summary)
        columns = summary._replace(effective=summary.effective.astype(int))
        by_rate = zip(*(column.tolist() for column in columns), strict=True)
        for (terminus, residue), values in zip(RATES, by_rate, strict=True):
            rows.append((sample, terminus, residue, *values, peptidome.groups.get(sample)))
    result = Rows(columns_of("cutting_rates"), rows)
    return result.drawn_by(partial(draw, "analyses.proteolysis.figures.rates", result))


def by_sample(rows: Rows) -> Rates:
    """Return the rows of `rates` in the form that a comparison of groups takes."""
    found: Rates = defaultdict(dict)
    for row in rows:
        found[row["sample"]][row["terminus"], row["residue"]] = row["rate"]
    return found


def _estimates(
    table: Path, peptidome: Peptidome, sampler: Sampler, on_error: OnError | None
) -> Iterator[tuple[str, Summary]]:
    try:
        graph, nodes = cleavage_graph(peptidome.sequences)
    except ValueError as error:
        raise InputError(table, str(error)) from None
    samples = peptidome.readings
    for (sample, _), intensity_of in track(samples.items(), "Sampling", len(samples)):
        peptides = [sequence for sequence in intensity_of if len(sequence) > 1]
        if len(peptides) < _FEWEST_READINGS:
            cause = f"{sample!r} has {len(peptides)} readings, and needs {_FEWEST_READINGS}"
            report(InputError(table, f"too few peptides: {cause}"), on_error)
            continue
        node = np.array([nodes[peptide] for peptide in peptides])
        intensity = np.array([intensity_of[peptide] for peptide in peptides])
        yield sample, estimate(readings(graph, node, intensity), sampler)


def _warn_if_unsure(sample: str, summary: Summary) -> None:
    worst = summary.r_hat.max()
    if worst > _HIGHEST_R_HAT:
        log.warning("%s: the chains disagree (R-hat %.2f). Give more --steps.", sample, worst)
    informed = summary.informed.sum()
    if informed < len(RATES) / 4:
        message = "%s: the data inform only %d of the 40 rates. The others show the prior."
        log.warning(message, sample, informed)
