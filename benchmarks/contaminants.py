"""Archives with contaminants that are on no list, beside the same archives without them."""

import itertools
import logging
import tempfile
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from benchmarks.measuring import show, write_archive
from speclib import Library
from speclib.cleaning.clean import own_background
from speclib.clustering.families import Nature, find_candidates
from speclib.settings import Settings
from speclib.simulation.archive import Batch, Contamination, Lab, contaminated
from speclib.simulation.scoring import cluster_owners, cluster_quality

_QUERIES = 1000
_RUNS_OF_A_LAB = 10
# Peaks, share, height (the detection limit is 5), like peptides, in every blank spot, families.
_SWEEP = list(
    itertools.product(
        (4, 9, 25), (0.03, 0.1, 0.3, 0.6), (6, 25, 100), (True, False), (True, False), (1, 2, 3)
    )
)


class Outcome(NamedTuple):
    """Percentages."""

    clustered: float  # of the spectra of one protein
    wrong: float  # of those clustered
    named: float  # of the spectra of one protein, those whose cluster PMF names rightly
    identified: float  # of new spectra of a protein, by library search
    misidentified: float  # of those identifications


def outcome(lab: Lab, both: Batch, spectra: int, **settings: str) -> Outcome:
    """Build a library from the first `spectra` of `both`, and search it with the rest."""
    stored = Batch(both.peaks.part(0, spectra), both.truth[:spectra], both.drift[:spectra])
    queries = both.spectra()[spectra:]
    with tempfile.TemporaryDirectory() as folder:
        library = Library(Path(folder) / "library.duckdb")
        archive, fasta = write_archive(Path(folder), lab, stored)
        library.build(archive, fasta=fasta, **settings)
        members = library.sql(
            """SELECT coalesce(cluster_id, -1) AS cluster, clusters.accession
               FROM spectra LEFT JOIN clusters USING (cluster_id) ORDER BY name"""
        )
        hits = [row for row in library.search(queries) if row["identified"]]
    cluster = np.array([row["cluster"] for row in members])
    quality = cluster_quality(cluster, stored.truth)
    named = [
        row["accession"] == lab.proteins[first].accession
        for row, (first, second) in zip(members, stored.truth, strict=True)
        if first >= 0 > second
    ]
    owner = cluster_owners(cluster, stored.truth)
    truth = {q.name: set(row) - {-1} for q, row in zip(queries, both.truth[spectra:], strict=True)}
    right = [hit["query"] for hit in hits if owner[hit["entry"]] in truth[hit["query"]]]
    identified = len(set(right)) / sum(map(bool, truth.values()))
    shares = (*quality[:2], np.mean(named), identified, 1 - len(right) / len(hits))
    return Outcome(*(100 * float(share) for share in shares))


def sweep(spectra: int, runs: int, seed: int, **settings: str) -> list[tuple]:
    """Return, for random points of the sweep, how each outcome differs from the clean archive's."""
    rng = np.random.default_rng(seed)
    lab = Lab(expressed=spectra // 20, database=2000, seed=seed)
    plain = lab.run(spectra + _QUERIES)
    before = outcome(lab, plain, spectra, **settings)
    show(f"{spectra:,} spectra, with nothing added", " ".join(Outcome._fields), [before])
    rows = []
    for point in rng.permutation(len(_SWEEP))[:runs]:
        *how, families = _SWEEP[point]
        dirty = plain
        for _ in range(families):
            dirty = contaminated(dirty, Contamination(*how), rng)
        change = np.subtract(outcome(lab, dirty, spectra, **settings), before)
        rows.append((*how, families, *change.round(1).tolist()))
    return rows


def proteins_removed(spectra: int, mixtures: float, seed: int) -> int:
    """Count the proteins taken for contaminants, without a FASTA file, where one is half of all."""
    lab = Lab(expressed=spectra // 20, database=0, seed=seed)
    lab.families = []
    lab.abundance[0] = lab.abundance[1:].sum()
    settings = Settings()
    peaks = lab.run(spectra, mixtures=mixtures).peaks
    found = find_candidates(peaks, settings, own_background(peaks, settings))
    return sum(each.nature == Nature.CONTAMINANT for each in found)


@click.command()
@click.option("--spectra", multiple=True, default=(300, 3000))
@click.option("--runs", default=30, help=f"Of the {len(_SWEEP)} points of the sweep.")
@click.option("--remove", help="The setting, to see what a contaminant does if it stays.")
@click.option("--nulls", default=20, help="Archives without a contaminant, for each row.")
@click.option("--seed", default=0)
def main(spectra: tuple[int, ...], runs: int, remove: str, nulls: int, seed: int) -> None:
    logging.getLogger("speclib").setLevel(logging.ERROR)
    columns = " ".join([*Contamination._fields, "families", *Outcome._fields])
    for size in spectra:
        rows = []
        for done in range(0, runs, _RUNS_OF_A_LAB):
            rows += sweep(size, min(runs - done, _RUNS_OF_A_LAB), seed + size + done, remove=remove)
        show("Change in points with contaminants", columns, sorted(rows))
        loss = np.array([row[-5:] for row in rows]) * [-1, 1, -1, -1, 1]
        worst = [(int((loss.max(axis=1) <= 2).sum()), *loss.max(axis=0).tolist())]
        show("The worst loss", " ".join(["within_two_points", *Outcome._fields]), worst)
    if not nulls:
        return
    rows = [
        (
            size,
            mixtures,
            nulls,
            sum(proteins_removed(size, mixtures, seed + n) for n in range(nulls)),
        )
        for size in (300, 3000)
        for mixtures in (0.1, 0.3, 0.5)
    ]
    show("Nothing to find", "spectra mixtures archives proteins_removed", rows)


if __name__ == "__main__":
    main()
