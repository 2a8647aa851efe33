"""The rates at which exopeptidases cut residues off the ends of peptides, in each sample."""

import logging
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from speclib.analyses.proteolysis.contrasts import JointFit, Measured
from speclib.analyses.proteolysis.peptidomes import Key, Listed, Peptidome, at_time
from speclib.analyses.proteolysis.posterior import readings
from speclib.analyses.proteolysis.sampling import Sampler, Summary, estimate
from speclib.analyses.proteolysis.trimming import RATES, Graph, cleavage_graph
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
    found: dict[Key, dict[str, float]] = {}
    for (run, mass, rt, intensity), width in zip(features, widths, strict=True):
        by_sequence = found.setdefault((run, ""), defaultdict(float))
        low, high = np.searchsorted(masses, [mass - width, mass + width])
        # A peptide without a time has NaN, which is never too far.
        fitting = [i for i in range(low, high) if not abs(listed[i].rt - rt) > reach]
        if fitting:
            best = min(fitting, key=lambda i: (abs(masses[i] - mass), abs(listed[i].rt - rt)))
            by_sequence[listed[best].peptide.residues] += intensity
    return Peptidome(sorted({entry.peptide.residues for entry in listed}), found, {})


def rates(table: Path, peptidome: Peptidome, sampler: Sampler, on_error: OnError | None) -> Rows:
    """Return a row for each of the 40 rates of each sample, at each of its times."""
    graph, nodes = _graph(table, peptidome)
    samples = _usable(table, peptidome, on_error)
    rows: list[tuple[Any, ...]] = []
    for (sample, time), intensity_of in track(samples.items(), "Sampling", len(samples)):
        node = np.array([nodes[peptide] for peptide in intensity_of])
        summary = estimate(readings(graph, node, np.array([*intensity_of.values()])), sampler)
        _warn_if_unsure(sample + at_time(time), summary)
        columns = summary._replace(effective=summary.effective.astype(int))
        by_rate = zip(*(column.tolist() for column in columns), strict=True)
        about = (peptidome.groups.get(sample), time or None, len(node))
        for (terminus, residue), values in zip(RATES, by_rate, strict=True):
            rows.append((sample, terminus, residue, *values, *about))
    result = Rows(columns_of("cutting_rates"), rows)
    return result.drawn_by(partial(draw, "analyses.proteolysis.figures.rates", result))


class Samples:
    """The samples of a peptidome, as `groups.compare` takes them."""

    def __init__(self, table: Path, peptidome: Peptidome, on_error: OnError | None) -> None:
        self.graph, self.nodes = _graph(table, peptidome)
        self.readings = _usable(table, peptidome, on_error)
        self.depths = {key: float(len(own)) for key, own in self.readings.items()}
        self.groups = peptidome.groups
        self.fits: dict[tuple[Key, ...], JointFit] = {}

    def measured(self, keys: list[Key], classes: np.ndarray) -> Measured:
        if tuple(keys) not in self.fits:
            peptides = sorted({peptide for key in keys for peptide in self.readings[key]})
            read = [[self.readings[key].get(one, np.nan) for one in peptides] for key in keys]
            node = np.array([self.nodes[one] for one in peptides])
            self.fits = {tuple(keys): JointFit(self.graph, node, np.log(read))}
        return self.fits[tuple(keys)].measured(classes)


def _graph(table: Path, peptidome: Peptidome) -> tuple[Graph, dict[str, int]]:
    try:
        return cleavage_graph(peptidome.sequences)
    except ValueError as error:
        raise InputError(table, str(error)) from None


def _usable(
    table: Path, peptidome: Peptidome, on_error: OnError | None
) -> dict[Key, dict[str, float]]:
    """Return the readings of the samples that have enough of them, and report the others."""
    samples = {}
    for (sample, time), intensity_of in peptidome.readings.items():
        kept = {peptide: value for peptide, value in intensity_of.items() if len(peptide) > 1}
        if len(kept) >= _FEWEST_READINGS:
            samples[sample, time] = kept
        else:
            cause = f"{sample!r}{at_time(time)} has {len(kept)} readings"
            cause = f"too few peptides: {cause}, and needs {_FEWEST_READINGS}"
            report(InputError(table, cause), on_error)
    return samples


def _warn_if_unsure(sample: str, summary: Summary) -> None:
    worst = summary.r_hat.max()
    if worst > _HIGHEST_R_HAT:
        log.warning("%s: the chains disagree (R-hat %.2f). Give more --steps.", sample, worst)
    informed = summary.informed.sum()
    if informed < len(RATES) / 4:
        message = "%s: the data inform only %d of the 40 rates. The others show the prior."
        log.warning(message, sample, informed)
