"""Dense libraries, in which most spectra share peaks: noisy copies of real peak lists.

Each copy is a real list, drawn at random, less a tenth of its peaks. Its heights get 30% of noise,
and its masses a tenth of the preset's tolerance: 200 ppm for bacteria, and 20 ppm for collagen.
"""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.measuring import DATA
from speclib import Spectrum, read
from speclib.ingest.export import text
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists

PRESETS = {"bacteria": "biotyping", "collagen": "zooms"}
_DROPPED = 0.1
_HEIGHT_NOISE = 0.3
_MASS_NOISE = 0.1  # tolerances


class Copies(NamedTuple):
    """Peak lists, each with the label and the sample of the real list that it was copied from."""

    peaks: PeakLists
    label: np.ndarray
    sample: np.ndarray

    def spectra(self) -> Iterator[Spectrum]:
        for i in range(len(self.peaks)):
            span = self.peaks.span(i)
            yield Spectrum(self.peaks.mz[span], self.peaks.intensity[span], f"s{i}")

    def write(self, folder: Path) -> tuple[Path, Path]:
        """Write an MGF file and a table of labels and samples, and return their paths."""
        archive, labels = folder / "spectra.mgf", folder / "labels.csv"
        with archive.open("w", encoding="utf-8") as file:
            file.writelines(text.mgf(self.spectra()))
        with labels.open("w", newline="", encoding="utf-8") as file:
            names = (f"s{i}" for i in range(len(self.peaks)))
            rows = zip(names, self.label, self.sample, strict=True)
            csv.writer(file).writerows([("spectrum", "label", "sample"), *rows])
        return archive, labels


def dense(kind: str, size: int, seed: int = 0) -> Copies:
    """Return `size` copies of `bacteria` (the MicroMass lists) or of `collagen` (the sheep's)."""
    real = _bacteria() if kind == "bacteria" else _sheep()
    random = np.random.default_rng(seed)
    drawn = random.integers(len(real.peaks), size=size)
    peaks = real.peaks.take(drawn)
    peaks = peaks.keep(random.random(len(peaks.mz)) >= _DROPPED)
    width = Settings.of(preset=PRESETS[kind]).tolerance.width(peaks.mz)
    mz = random.normal(peaks.mz, _MASS_NOISE * width).round(4)
    intensity = peaks.intensity * random.lognormal(0, _HEIGHT_NOISE, len(mz))
    noisy = PeakLists(peaks.offsets, mz, intensity.round(3)).sorted()
    return Copies(noisy, real.label[drawn], real.sample[drawn])


def _bacteria() -> Copies:
    folder = DATA / "biotyping-micromass"
    spectra = list(read(folder / "peaks.csv.gz"))
    with (folder / "labels.csv").open() as file:
        rows = {row["spectrum"]: (row["label"], row["sample"]) for row in csv.DictReader(file)}
    label, sample = np.array([rows[spectrum.name] for spectrum in spectra]).T
    return Copies(PeakLists.of(spectra), label, sample)


def _sheep() -> Copies:
    spectra = list(read(DATA / "zooms/pampa_sheep"))
    bones = np.array([spectrum.name.split("_")[0] for spectrum in spectra])
    return Copies(PeakLists.of(spectra), np.full(len(bones), "Ovis aries"), bones)
