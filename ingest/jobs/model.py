"""The model job: learn what tells a library's organisms apart, and how well that works."""

import logging
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.schema.clusters import load_clusters
from speclib.schema.members import load_cluster_ids
from speclib.schema.samples import load_lineages, load_provenance
from speclib.schema.spectra import load_cleaned, load_details
from speclib.schema.taxa import Taxa, clear_taxa, save_taxa
from speclib.settings import Settings
from speclib.taxa.answers import Judge
from speclib.taxa.discriminant import Members
from speclib.taxa.lineages import Lineage
from speclib.taxa.model import learn
from speclib.taxa.validation import outcomes, totals

log = logging.getLogger("speclib")


class Collection(NamedTuple):
    """The spectra that a model learns from, and the names behind their numbers."""

    members: Members
    taxa: Taxa
    paths: list[Lineage]
    sample_names: list[str]  # a spectrum without a sample is its own, under its own name
    unnamed: int  # how many such spectra there are


def learn_model(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    clear_taxa(db)
    if (collection := load_collection(db, settings)) is None:
        return {"labels": 0}
    learned = learn(collection.members, collection.paths, settings)
    save_taxa(db, learned.model, collection.taxa)
    found = outcomes(learned, collection.members, Judge(learned.model, settings.caution))
    counts = totals(found, learned.model)
    if any(collection.taxa.labels) and collection.unnamed > len(collection.paths):
        log.warning(
            "%s spectra have no sample, so each counts as one. If some are replicates, name their "
            "sample in a `sample` column of --labels: otherwise the validation flatters.",
            f"{collection.unnamed:,}",
        )
    return counts


def load_collection(db: DuckDBPyConnection, settings: Settings) -> Collection | None:
    """Return the labelled spectra or, if there are none, those that are in clusters."""
    clusters = load_clusters(db)
    label_of = dict(zip(clusters.ids.tolist(), clusters.label, strict=True))
    if any(clusters.label):
        name_of = {number: label for number, label in label_of.items() if label}
    else:
        name_of = {number: f"cluster {number}" for number in label_of}
    ids, cleaned = load_cleaned(db)
    peaks = cleaned.signal(settings.max_peaks)
    cluster = load_cluster_ids(db, ids)
    used = np.flatnonzero(np.isin(cluster, list(name_of)) & (peaks.sizes > 0))
    if not len(used):
        return None
    ids, cluster = ids[used], cluster[used]

    # Numbered as they come, since the order of the spectra depends on nothing but their peaks.
    names = [name_of[number] for number in cluster.tolist()]
    label, first_of_label = _numbered(names)
    samples = load_provenance(db, ids).sample
    keys = [
        (name, sample or i) for i, (name, sample) in enumerate(zip(names, samples, strict=True))
    ]
    sample, first_of_sample = _numbered(keys)
    details = load_details(db, ids[first_of_sample])

    # An imported entry may have the label of one of the library's own. The larger one answers.
    by_size = clusters.ids[np.argsort(clusters.consensus.size, kind="stable")].tolist()
    entry_of = {name_of[number]: number for number in by_size if number in name_of}
    entries = [entry_of[names[i]] for i in first_of_label]
    lineages = load_lineages(db)
    return Collection(
        members=Members(peaks.take(used), label, sample),
        taxa=Taxa(entries, [label_of[number] for number in entries]),
        paths=[(*lineages.get(names[i], ()), names[i]) for i in first_of_label],
        sample_names=[
            samples[i] or about["name"] for i, about in zip(first_of_sample, details, strict=True)
        ],
        unnamed=samples.count(None),
    )


def _numbered(keys: Sequence[Hashable]) -> tuple[np.ndarray, list[int]]:
    """Return a number from 0 for each key, and the place where each number first occurs."""
    number_of: dict[Hashable, int] = {}
    numbers = np.array([number_of.setdefault(key, len(number_of)) for key in keys])
    return numbers, np.unique(numbers, return_index=True)[1].tolist()
