"""Clusters of unlabelled organisms: on real spectra, and the time and memory of many."""

import csv
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from benchmarks.dense import PRESETS, dense
from benchmarks.measuring import DATA, show, speclib
from speclib import Library
from speclib.cleaning.clean import clean
from speclib.clustering.cluster import cluster_spectra
from speclib.inputs import peak_lists
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists, offsets_of
from speclib.taxa.bundles import Space
from speclib.taxa.dereplication import dereplicate, number_samples

BIOTYPING = Settings.of(preset="biotyping")


class Known(NamedTuple):
    """Spectra, each with the numbers of its true organism and of its sample."""

    peaks: PeakLists
    organism: np.ndarray
    sample: np.ndarray
    settings: Settings = BIOTYPING

    def only(self, kept: np.ndarray) -> "Known":
        rows = np.flatnonzero(kept)
        sample = number_samples(self.sample[rows].tolist())
        return Known(self.peaks.take(rows), self.organism[rows], sample, self.settings)

    def without_samples(self) -> "Known":
        return self._replace(sample=np.arange(len(self.peaks)))

    def drifted(self) -> "Known":
        most = self.settings.max_drift
        ppm = np.random.default_rng(0).uniform(-most, most, len(self.peaks))
        return self._replace(peaks=self.peaks.shifted(ppm))

    def clusters(self) -> np.ndarray:
        space = Space.of(self.peaks, self.settings.tolerance, self.settings.max_drift)
        return dereplicate(self.peaks, self.sample, space)


def purity(cluster: np.ndarray, organism: np.ndarray) -> float:
    """The share of spectra that are of their cluster's commonest organism."""
    counts = (np.bincount(organism[cluster == number]).max() for number in np.unique(cluster))
    return float(sum(counts) / len(cluster))


def read_known(path: Path, answer, settings: Settings = BIOTYPING) -> Known:
    """`answer` gives the organism and the sample for a spectrum's name."""
    spectra = [x for x in peak_lists(path, settings, None) if not x.poor]
    organism, sample = zip(*(answer(spectrum.name) for spectrum in spectra), strict=True)
    peaks = clean(PeakLists.of(spectra), settings).signal(settings.max_peaks)
    samples = number_samples(list(zip(organism, sample, strict=True)))
    return Known(peaks, number_samples(organism), samples, settings)


def four_species(data: Path) -> Known:
    path = data / "biotyping-four-species/spectra.tar.gz"
    return read_known(path, lambda name: name.split("/")[:2])


def by_table(path: Path, organism: str, sample: str) -> Known:
    with path.with_name("labels.csv").open() as file:
        rows = {row["spectrum"]: (row[organism], row[sample]) for row in csv.DictReader(file)}
    return read_known(path, rows.__getitem__)


def simulated(organisms: int, samples: int, replicates: int, seed: int = 0) -> Known:
    """Lists of 100 peaks, with drift. Genera of five organisms share 40, and 8 are noise."""
    random = np.random.default_rng(seed)
    log_mz = random.uniform(np.log(2000), np.log(20000), (organisms, 100))
    log_mz[:, :40] = log_mz[np.arange(organisms) // 5 * 5, :40]
    heights = random.lognormal(0, 1, log_mz.shape)
    sample = random.permutation(np.repeat(np.arange(organisms * samples), replicates))
    organism = sample // samples
    log_mz = log_mz[organism] + random.normal(0, 1e-4, (len(sample), 100))
    log_mz[:, -8:] = random.uniform(np.log(2000), np.log(20000), (len(sample), 8))
    heights = heights[organism] * random.lognormal(0, 0.3, log_mz.shape)
    offsets = offsets_of(np.full(len(sample), 100))
    peaks = PeakLists(offsets, np.exp(log_mz).ravel(), heights.ravel()).sorted()
    return Known(peaks, organism, sample).drifted()


def real_sets(data: Path) -> Iterator[tuple[str, Known]]:
    four = four_species(data)
    yield "four species", four
    yield "with drift", four.drifted()
    for count in (1, 2, 3):
        for chosen in itertools.combinations(range(4), count):
            yield f"only {chosen}", four.only(np.isin(four.organism, chosen))
    yield "MicroMass", by_table(data / "biotyping-micromass/peaks.csv.gz", "label", "sample")
    yield "MALDIrppa", by_table(data / "biotyping-maldirppa/profiles.csv.xz", "Isolate", "BioRep")
    zooms = Settings.of(preset="zooms")
    yield "sheep", read_known(data / "zooms/pampa_sheep", lambda x: (0, x.split("_")[0]), zooms)


def real() -> None:
    rows = []
    for name, known in real_sets(DATA):
        as_proteins = cluster_spectra(known.peaks, np.zeros(len(known.peaks), bool), known.settings)
        row = [name, len(known.peaks), len(set(known.organism))]
        for cluster in (known.clusters(), known.without_samples().clusters(), as_proteins.cluster):
            row += [int(cluster.max()) + 1, purity(cluster, known.organism)]
        rows.append(row)
    columns = "data spectra organisms with_samples purity without purity propagation purity"
    show("Clusters, and the share of spectra with their own organism", columns, rows)


def large(folder: Path) -> tuple:
    """Time a whole build of 100,000 spectra of 2,000 organisms, from the stored peaks on."""
    known = simulated(2000, 50, 1)
    peaks = known.peaks
    with (folder / "peaks.csv").open("w") as file:
        file.write("spectrum,mz,intensity\n")
        for i in range(len(peaks)):
            pairs = zip(peaks.mz[peaks.span(i)], peaks.intensity[peaks.span(i)], strict=True)
            file.writelines(f"s{i},{mz:.2f},{height:.3f}\n" for mz, height in pairs)
    library = Library(folder / "large.duckdb")
    library.ingest(folder / "peaks.csv", preset="biotyping")
    seconds, gigabytes = speclib("build", library.path)
    found = {row["name"]: row["cluster_id"] for row in library.sql("FROM spectra")}
    cluster = np.array([found[f"s{i}"] for i in range(len(peaks))])
    return seconds, gigabytes, len(set(cluster)), purity(cluster, known.organism)


def dense_build(folder: Path, kind: str, size: int) -> tuple:
    """Time a whole build of noisy copies of real lists, from their file on, without labels."""
    copies = dense(kind, size)
    archive, _ = copies.write(folder)
    library = Library(folder / f"{kind}.duckdb")
    seconds, gigabytes = speclib("build", library.path, archive, "--preset", PRESETS[kind])
    jobs = {row["job"]: row["seconds"] for row in library.sql("FROM jobs")}
    found = library.sql("SELECT name, cluster_id FROM spectra WHERE cluster_id IS NOT NULL")
    cluster = np.array([row["cluster_id"] for row in found])
    label = copies.label[[int(row["name"].removeprefix("s")) for row in found]]
    quality = len(set(cluster)), purity(cluster, number_samples(label.tolist()))
    return kind, seconds, jobs["cluster"], jobs["model"], gigabytes, *quality


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(["real", "simulated", *PRESETS]))
@click.option("--spectra", default=100_000, help="In each dense library.")
def main(parts: tuple[str, ...], spectra: int) -> None:
    """Measure these PARTS, or else all."""
    parts = parts or ("real", "simulated", *PRESETS)
    if "real" in parts:
        real()
    with tempfile.TemporaryDirectory() as name:
        if "simulated" in parts:
            columns = "seconds gigabytes clusters purity"
            show("Building 100,000 simulated spectra", columns, [large(Path(name))])
        if rows := [dense_build(Path(name), kind, spectra) for kind in PRESETS if kind in parts]:
            columns = "library seconds cluster_s model_s gigabytes clusters purity"
            show(f"Building {spectra:,} noisy copies of real lists", columns, rows)


if __name__ == "__main__":
    main()
