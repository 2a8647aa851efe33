"""The model job: learn what tells a library's organisms apart, and how well that works."""

import logging
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from speclib.schema.clusters import load_clusters
from speclib.schema.members import load_cluster_ids
from speclib.schema.samples import load_lineages, load_provenance
from speclib.schema.spectra import load_cleaned, load_details
from speclib.schema.taxa import Taxa, clear_taxa, save_taxa
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from speclib.taxa.answers import Judge
from speclib.taxa.dereplication import number_samples
from speclib.taxa.discriminant import Members
from speclib.taxa.lineages import Lineage
from speclib.taxa.model import Learned, learn
from speclib.taxa.validation import outcomes, totals

log = logging.getLogger("speclib")

_CALIBRATED = 0.9  # of a library's spectra


class Collection(NamedTuple):
    """The spectra that a model learns from, and the names behind their numbers."""

    members: Members
    taxa: Taxa
    paths: list[Lineage]
    calibrated: float  # the share of the spectra
    sample_names: list[str]  # a spectrum without a sample is its own, under its own name

    def learn(self, settings: Settings) -> Learned:
        """Learn the model. Where calibration works, little drift is left to be tried."""
        if self.calibrated >= _CALIBRATED and settings.tolerance.unit == "ppm":
            left = min(settings.max_drift, settings.tolerance.value / 4)
            settings = replace(settings, max_drift=left)
        return learn(self.members, self.paths, settings)


def learn_model(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    clear_taxa(db)
    if (collection := load_collection(db, settings)) is None:
        return {"labels": 0}
    learned = collection.learn(settings)
    save_taxa(db, learned.model, collection.taxa)
    found = outcomes(learned, collection.members, Judge(learned.model, settings.caution))
    return totals(found, learned.model)


def load_collection(db: DuckDBPyConnection, settings: Settings) -> Collection | None:
    """Return the labelled spectra or, if there are none, those that are in clusters."""
    clusters = load_clusters(db)
    label_of = dict(zip(clusters.ids.tolist(), clusters.label, strict=True))
    if any(clusters.label):
        name_of = {number: label for number, label in label_of.items() if label}
    else:
        name_of = {number: f"cluster {number}" for number in label_of}
    ids, cleaned = load_cleaned(db)
    peaks = cleaned.signal(settings.model_peaks)
    cluster = load_cluster_ids(db, ids)
    used = np.flatnonzero(np.isin(cluster, list(name_of)) & (peaks.sizes > 0))
    if not len(used):
        return None
    ids, cluster, peaks = ids[used], cluster[used], peaks.take(used)
    names = [name_of[number] for number in cluster.tolist()]
    samples = load_provenance(db, ids).sample
    if any(clusters.label) and samples.count(None) > len(set(names)):
        log.warning(
            "%s spectra have no sample, so each counts as one. If some are replicates, name their "
            "sample in a `sample` column of --labels: otherwise the validation flatters.",
            f"{samples.count(None):,}",
        )
    # Numbered as they come, since the order of the spectra depends on nothing but their peaks.
    label, first_of_label = _numbered(names)
    keys: list[Hashable] = [(label[i], name or i) for i, name in enumerate(samples)]
    sample, _ = _numbered(keys)
    sample, originals = _without_copies(peaks, label, sample)
    sample, first_of_sample = _numbered(sample.tolist())
    details = load_details(db, ids[first_of_sample])

    # An imported entry may have the label of one of the library's own. The larger one answers.
    by_size = clusters.ids[np.argsort(clusters.consensus.size, kind="stable")].tolist()
    entry_of = {name_of[number]: number for number in by_size if number in name_of}
    entries = [entry_of[names[i]] for i in first_of_label]
    lineages = load_lineages(db)
    return Collection(
        members=Members(peaks.take(np.array(originals)), label[originals], sample[originals]),
        taxa=Taxa(entries, [label_of[number] for number in entries]),
        paths=[(*lineages.get(names[i], ()), names[i]) for i in first_of_label],
        calibrated=float(cleaned.calibrated[used].mean()),
        sample_names=[
            samples[i] or about["name"] for i, about in zip(first_of_sample, details, strict=True)
        ],
    )


def _without_copies(
    peaks: PeakLists, label: np.ndarray, sample: np.ndarray
) -> tuple[np.ndarray, list[int]]:
    """Return the samples with those that share a spectrum merged, and the spectra to keep.

    A copy under another name would pass for a second sample, and a perfectly alike one.
    """
    spans = map(peaks.span, range(len(peaks)))
    points = (hash((peaks.mz[span].tobytes(), peaks.intensity[span].tobytes())) for span in spans)
    spectrum, originals = _numbered(list(zip(label.tolist(), points, strict=True)))
    if copies := len(peaks) - len(originals):
        log.warning("Spectra that are copies of others count once in the model: %d", copies)
    ends = sample, sample[originals][spectrum]
    links = coo_array((np.ones(len(sample)), ends), shape=(sample.max() + 1,) * 2)
    return connected_components(links, directed=False)[1][sample], originals


def _numbered(keys: Sequence[Hashable]) -> tuple[np.ndarray, list[int]]:
    """Return a number from 0 for each key, and the place where each number first occurs."""
    numbers = number_samples(keys)
    return numbers, np.unique(numbers, return_index=True)[1].tolist()
