import csv
from types import SimpleNamespace

import pytest

from benchmarks.dereplication import simulated
from speclib import Library, Spectrum
from tests.builders import write_mgf


@pytest.fixture(scope="session")
def organisms(tmp_path_factory):
    """Three organisms of four samples in triplicate, with drift: without labels, and with."""
    folder = tmp_path_factory.mktemp("organisms")
    known = simulated(3, 4, 3)
    peaks = known.peaks
    spectra = [
        Spectrum(peaks.mz[peaks.span(i)], peaks.intensity[peaks.span(i)], f"s{i}")
        for i in range(len(peaks))
    ]
    names = ["E. coli (K-12)", "it's: a;b,[c]", "under_score"]
    label = {x.name: names[i] for x, i in zip(spectra, known.organism, strict=True)}
    with (folder / "labels.csv").open("w", newline="") as file:
        rows = zip(label, label.values(), known.sample, strict=True)
        csv.writer(file).writerows([("spectrum", "label", "sample"), *rows])
    mgf = write_mgf(folder / "spectra.mgf", spectra)
    plain, labelled = Library(folder / "plain.duckdb"), Library(folder / "labelled.duckdb")
    plain.build(mgf, preset="biotyping")
    labelled.build(mgf, labels=folder / "labels.csv", preset="biotyping")
    return SimpleNamespace(plain=plain, labelled=labelled, spectra=spectra, label=label, mgf=mgf)
