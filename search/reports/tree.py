"""`speclib tree`: the dendrogram of a library's labels, samples or spectra."""

import logging
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError, SettingError
from speclib.figures import draw
from speclib.ingest.jobs import schedule
from speclib.rows import Rows
from speclib.schema import history, store
from speclib.schema.members import load_memberships
from speclib.schema.samples import load_provenance
from speclib.schema.spectra import load_cleaned
from speclib.spectra.peaklists import PeakLists
from speclib.taxa.bundles import Bundles, Space, align_within, compare
from speclib.taxa.dendrogram import Dendrogram, dendrogram_of_clusters, free_dendrogram
from speclib.taxa.dereplication import measure_replicates, number_samples

log = logging.getLogger("speclib")

LEAVES = ("labels", "samples", "spectra")
MOST_LEAVES = 5000
_COLUMNS = ("leaf", "cluster", "representative", "spectrum", "spectra", "label", "cluster_id")


class Tree(Rows):
    """A row for each leaf. `height` is that of the cut, and `newick()` gives the whole tree."""

    of: str
    height: float
    _newick: str

    def newick(self) -> str:
        return self._newick


class _Member(NamedTuple):
    name: str
    sample: str | None
    label: str | None
    cluster_id: int | None
    accession: str | None


class _Spectra(NamedTuple):
    members: list[_Member]
    peaks: PeakLists
    space: Space


def tree(library: Path, of: str | None, cut: float | None, clusters: int | None) -> Tree:
    """Return the leaves in the order of the figure, each with its cluster at the cut."""
    _check_choices(of, cut, clusters)
    with store.reading(library) as db:
        schedule.require_built(db, library)
        members, peaks, space = _load(db, library)
    of = of or _expected_leaves(members)
    leaf = number_samples([_leaf_key(member, of) for member in members])
    _check_size(int(leaf.max()) + 1, of, clusters)

    alignment = align_within(peaks, leaf, space)
    replicates = measure_replicates(peaks, number_samples([x.sample for x in members]), space)
    spectra = Bundles.single(peaks.shifted(alignment.ppm))
    if of == "samples":  # as the build weighs them
        spectra = spectra._replace(weight=replicates.weight)
    leaves = spectra.averaged(leaf)
    cosines = compare(leaves, leaves, space)[0]
    standing = [members[i] for i in _best_of_each(leaf, alignment.mean_cosine, peaks.sizes)]
    dendrogram = _link(cosines, standing, 1 - replicates.cut)
    if clusters is not None:
        cut = dendrogram.height_of(clusters)
    if cut is not None:
        dendrogram = dendrogram._replace(cut=cut)

    order = dendrogram.leaves
    cluster = np.empty(len(order), dtype=np.int64)
    cluster[order] = number_samples(dendrogram.clusters(clusters)[order].tolist())
    closeness = (cosines * (cluster[:, None] == cluster)).sum(axis=1, dtype=np.float64)
    best = set(_best_of_each(cluster, closeness, np.bincount(leaf, peaks.sizes)).tolist())
    names = _distinct([_leaf_name(member, of) for member in standing])
    sizes = leaves.sizes.tolist()
    rows = (
        (names[i], int(cluster[i]) + 1, i in best, one.name, sizes[i], one.label, one.cluster_id)
        for i, one in zip(order.tolist(), (standing[i] for i in order), strict=True)
    )
    result = Tree(_COLUMNS, rows)
    result.of = of
    result.height = dendrogram.cut
    result._newick = dendrogram.newick(names)
    drawn = (list(result), order, dendrogram.merges, dendrogram.cut)
    result.drawn_by(partial(draw, "figures.tree.dendrogram", *drawn))
    return result


def _check_choices(of: str | None, cut: float | None, clusters: int | None) -> None:
    if of is not None and of not in LEAVES:
        raise SettingError(f"of: {of!r} is not one of {', '.join(LEAVES)}")
    if cut is not None and clusters is not None:
        raise SettingError("give the height of the cut or the number of clusters, not both")
    if cut is not None and not 0 <= cut <= 1:
        raise SettingError(f"cut: {cut} is not a height from 0 to 1")


def _check_size(leaves: int, of: str, clusters: int | None) -> None:
    if leaves > MOST_LEAVES:
        advice = "Split the library." if of == "labels" else "`--of labels` has one for each entry."
        raise LibraryError(
            f"a tree may have {MOST_LEAVES:,} leaves, and this one of {of} would have {leaves:,}. "
            + advice
        )
    if clusters is not None and clusters not in range(1, leaves + 1):
        raise SettingError(f"clusters: this tree can have from 1 to {leaves:,}, not {clusters}")


def _load(db: DuckDBPyConnection, library: Path) -> _Spectra:
    """Return the spectra that are good enough to compare."""
    settings = history.load_settings(db)
    ids, cleaned = load_cleaned(db)
    peaks = cleaned.signal(settings.max_peaks)
    provenance = load_provenance(db, ids)
    members = [
        _Member(row["name"], sample, row["label"], row["cluster_id"], row["accession"])
        for row, sample in zip(load_memberships(db, ids), provenance.sample, strict=True)
    ]
    usable = np.array([reason is None for reason in provenance.poor], dtype=bool)
    usable &= peaks.sizes >= settings.min_matches
    if not usable.any():
        raise LibraryError(f"{library}: has no spectrum that is good enough for a tree.")
    if not usable.all():
        example = members[int(usable.argmin())].name
        log.warning("Poor spectra are left out: %d, such as %r", (~usable).sum(), example)
    kept = np.flatnonzero(usable)
    peaks = peaks.take(kept)
    space = Space.of(peaks, settings.tolerance, settings.max_drift)
    return _Spectra([members[i] for i in kept], peaks, space)


def _expected_leaves(members: Sequence[_Member]) -> str:
    labels = {member.label for member in members}
    if None not in labels and len(labels) > 1:
        return "labels"
    return "samples" if any(member.sample for member in members) else "spectra"


def _leaf_key(member: _Member, of: str) -> object:
    """Return what the spectra of one leaf share, or None for a spectrum that is a leaf alone."""
    if of == "labels":
        return member.label or member.cluster_id
    if of == "samples" and member.sample:
        return member.sample, member.label or member.cluster_id
    return None


def _leaf_name(member: _Member, of: str) -> str:
    if of == "labels" and (member.label or member.cluster_id):
        return member.label or member.accession or f"cluster {member.cluster_id}"
    return (member.sample if of == "samples" else None) or member.name


def _distinct(names: list[str]) -> list[str]:
    """Number the repeats of a name, since programs that read trees refuse them."""
    taken = set(names)
    seen = Counter[str]()
    distinct = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} #{seen[name]}" in taken:
            seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return distinct


def _best_of_each(group: np.ndarray, closeness: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Return the member of each group that is closest to the rest, or else has most peaks."""
    best_first = np.lexsort((-peaks, -np.nan_to_num(closeness).round(4), group))
    return best_first[np.unique(group[best_first], return_index=True)[1]]


def _link(cosines: np.ndarray, leaves: Sequence[_Member], cut: float) -> Dendrogram:
    """Return the dendrogram with its default cut. Without labels, that gives the clusters."""
    distances = 1 - cosines.astype(np.float64)
    if any(member.label for member in leaves):
        return free_dendrogram(distances, cut)
    cluster = number_samples([member.cluster_id for member in leaves])
    dendrogram = dendrogram_of_clusters(distances, cluster, cut)
    if dendrogram.moved:
        message = "To keep the library's clusters, %d of %d forks were moved to the height %g."
        log.warning(message, dendrogram.moved, len(dendrogram.merges), dendrogram.cut)
    return dendrogram
