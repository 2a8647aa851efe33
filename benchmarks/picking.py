"""Peak picking on simulated profiles, beside MALDIquant, each by its processor time.

The peer needs R: on Debian, `apt-get install r-cran-maldiquant`.
"""

import shutil
import subprocess
import tempfile
import time
import timeit
from pathlib import Path

import click
import numpy as np

from benchmarks.measuring import show
from speclib.picking.pick import as_peak_list
from speclib.settings import Settings
from speclib.simulation.profiles import simulate_profile
from speclib.simulation.scoring import nearest_errors
from speclib.spectra.spectrum import Spectrum

# Reading is outside the clock on both sides.
_PEER = """
suppressMessages(library(MALDIquant))
spectra <- lapply(commandArgs(TRUE), function(file) {
  points <- matrix(readBin(file, "double", 1e7), ncol = 2)
  createMassSpectrum(points[, 1], points[, 2])
})
pick <- function(s) STEPS
seconds <- Inf
for (i in 1:3) seconds <- min(seconds, sum(system.time(peaks <- lapply(spectra, pick))[1:2]))
cat(seconds, "\\n")
for (p in peaks) cat(sprintf("%.6f", mass(p)), "\\n")
"""
# Its defaults, but for our signal-to-noise. Linear spectra get the steps of its introduction.
_RESOLVED = "monoisotopicPeaks(detectPeaks(removeBaseline(s), SNR = 4))"
_BROAD = (
    "detectPeaks(removeBaseline(smoothIntensity(transformIntensity(s), halfWindowSize = 10)),"
    " SNR = 4)"
)

Run = tuple[float, list[np.ndarray]]  # the seconds, and the masses of each profile's peaks


def ours(spectra: list[Spectrum]) -> Run:
    settings = Settings()

    def pick() -> list[np.ndarray]:
        return [as_peak_list(spectrum, settings).mz for spectrum in spectra]

    lists = pick()
    return min(timeit.repeat(pick, timer=time.process_time, repeat=3, number=1)), lists


def maldiquant(spectra: list[Spectrum], steps: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        script, files = Path(folder) / "peer.R", [f"{folder}/{i}" for i in range(len(spectra))]
        script.write_text(_PEER.replace("STEPS", steps))
        for file, spectrum in zip(files, spectra, strict=True):
            np.array([spectrum.mz, spectrum.intensity]).tofile(file)
        seconds, *lists = subprocess.check_output(
            ["Rscript", script, *files], text=True
        ).splitlines()
    return float(seconds), [np.array(line.split(), dtype=float) for line in lists]


def linear_profile(seed: int) -> tuple[Spectrum, np.ndarray, np.ndarray]:
    """Simulate 60 proteins in linear mode. Return the profile, their m/z and signal-to-noise."""
    rng = np.random.default_rng(seed)
    mz = np.linspace(np.sqrt(2000), np.sqrt(20_000), 20_000) ** 2
    centres = np.exp(rng.uniform(np.log(2100), np.log(19_000), 60))
    clear = np.exp(rng.uniform(np.log(3), np.log(300), 60))
    humps = np.exp(-0.5 * ((mz[:, None] / centres - 1) / 8e-4) ** 2)
    counts = rng.poisson(100 + 3e6 / mz + humps @ (clear * np.sqrt(100 + 3e6 / centres)))
    return Spectrum(mz, counts), centres, clear


def compare(what: str, profiles: list, steps: str, ppm: float) -> None:
    spectra, masses, clear = zip(*profiles, strict=True)
    tall = [mz[ratio > 10] for mz, ratio in zip(masses, clear, strict=True)]
    runs = {"speclib": ours(spectra)}
    if shutil.which("Rscript"):
        runs["MALDIquant"] = maldiquant(spectra, steps)
    rows = []
    for name, (seconds, lists) in runs.items():
        errors = np.abs(np.concatenate(list(map(nearest_errors, lists, tall))))
        false = np.abs(np.concatenate(list(map(nearest_errors, masses, lists)))) > ppm
        found = errors <= ppm
        quality = (found.mean(), np.median(errors[found]), false.mean())
        speed = (1000 * seconds / len(spectra), seconds / runs["speclib"][0])
        rows.append((name, *speed, *map(float, quality)))
    title = f"{len(spectra)} {what} above signal-to-noise 10 that are found within {ppm} ppm"
    show(title, "picker ms_each times_ours found median_ppm false_peaks", rows)


@click.command()
@click.option("--count", default=50)
def main(count: int) -> None:
    reflector = [simulate_profile(seed) for seed in range(count)]
    compare("reflector profiles of 100,000 points: peptides", reflector, _RESOLVED, 50)
    linear = [linear_profile(seed) for seed in range(count)]
    compare("linear profiles of 20,000 points: proteins", linear, _BROAD, 500)


if __name__ == "__main__":
    main()
