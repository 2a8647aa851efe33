"""The clustering methods on a simulated archive, and how hard that archive is."""

import click
import numpy as np

from benchmarks.measuring import show, timed
from speclib.cleaning.clean import clean
from speclib.clustering.cluster import cluster_spectra
from speclib.proteins.pmf import PLAIN, ProteinSearch
from speclib.settings import CLUSTERINGS, Settings
from speclib.simulation.archive import Lab
from speclib.simulation.scoring import cluster_quality


@click.command()
@click.option("--spectra", default=10_000)
@click.option("--expressed", default=500)
@click.option("--seed", default=0)
def main(spectra: int, expressed: int, seed: int) -> None:
    lab = Lab(expressed, database=20_000, seed=seed)
    batch = lab.run(spectra)
    cleaned = clean(batch.peaks, Settings())
    peaks = cleaned.signal(Settings().max_peaks)

    rows = []
    for method in CLUSTERINGS:
        settings = Settings.of(clustering=method)
        seconds, found = timed(lambda s=settings: cluster_spectra(peaks, cleaned.calibrated, s), 2)
        rows.append((method, *cluster_quality(found.cluster, batch.truth), seconds))
    title = f"{spectra:,} simulated spectra of {expressed:,} proteins: those of a single protein"
    show(title, "method clustered wrong in_main seconds", rows)

    plain = ProteinSearch(lab.proteins, Settings.of(max_expect=0.05), PLAIN)
    results = plain.search(peaks, cleaned.calibrated, top=1)
    right = np.array(
        [
            any(hit.identified and hit.protein == lab.proteins[protein] for hit in hits)
            for hits, protein in zip(results, batch.truth[:, 0], strict=True)
        ]
    )
    single = (batch.truth[:, 0] >= 0) & (batch.truth[:, 1] < 0)
    shares = [(float(right[single].mean()), float(right.mean()))]
    show("Identified by counting PMF matches, at expect 0.05", "single_protein all", shares)


if __name__ == "__main__":
    main()
