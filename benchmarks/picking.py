"""Peak picking on simulated 100,000-point profiles, beside MALDIquant, each on one core.

The peer needs R: on Debian, `apt-get install r-cran-maldiquant`.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import click
import numpy as np

from benchmarks.measuring import show, timed
from speclib.picking.pick import as_peak_list
from speclib.settings import Settings
from speclib.simulation.profiles import SimulatedProfile, simulate_profile
from speclib.simulation.scoring import nearest_errors

# Its defaults, but for our signal-to-noise. Reading is outside the clock on both sides.
_PEER = """
suppressMessages(library(MALDIquant))
spectra <- lapply(commandArgs(TRUE), function(file) {
  points <- matrix(readBin(file, "double", 1e7), ncol = 2)
  createMassSpectrum(points[, 1], points[, 2])
})
pick <- function(s) monoisotopicPeaks(detectPeaks(removeBaseline(s), SNR = 4))
seconds <- Inf
for (i in 1:3) seconds <- min(seconds, system.time(peaks <- lapply(spectra, pick))[["elapsed"]])
cat(seconds, "\\n")
for (p in peaks) cat(sprintf("%.6f", mass(p)), "\\n")
"""


def maldiquant(profiles: list[SimulatedProfile]) -> tuple[float, list[np.ndarray]]:
    with tempfile.TemporaryDirectory() as folder:
        script, files = Path(folder) / "peer.R", [f"{folder}/{i}" for i in range(len(profiles))]
        script.write_text(_PEER)
        for file, (spectrum, _, _) in zip(files, profiles, strict=True):
            np.array([spectrum.mz, spectrum.intensity]).tofile(file)
        seconds, *lists = subprocess.check_output(
            ["Rscript", script, *files], text=True
        ).splitlines()
    return float(seconds), [np.array(line.split(), dtype=float) for line in lists]


@click.command()
@click.option("--count", default=50)
def main(count: int) -> None:
    profiles = [simulate_profile(seed) for seed in range(count)]
    runs = {
        "speclib": timed(lambda: [as_peak_list(p.spectrum, Settings()).mz for p in profiles], 3)
    }
    if shutil.which("Rscript"):
        runs["MALDIquant"] = maldiquant(profiles)
    rows = []
    for name, (seconds, lists) in runs.items():
        pairs = list(zip(lists, profiles, strict=True))
        errors = np.abs(
            np.concatenate([nearest_errors(mz, p.mz[p.signal_to_noise > 10]) for mz, p in pairs])
        )
        false = np.abs(np.concatenate([nearest_errors(p.mz, mz) for mz, p in pairs])) > 50
        found = errors <= 50
        quality = (found.mean(), np.median(errors[found]), false.mean())
        rows.append(
            (name, 1000 * seconds / count, seconds / runs["speclib"][0], *map(float, quality))
        )
    title = f"{count} profiles: peptides above signal-to-noise 10 that are found within 50 ppm"
    show(title, "picker ms_each times_ours found median_ppm false_peaks", rows)


if __name__ == "__main__":
    main()
