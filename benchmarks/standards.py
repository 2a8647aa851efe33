"""Areas and ratios under the conditions of Spainhour's chapter 3, by every method."""

import tempfile
from itertools import product
from pathlib import Path

import click
import numpy as np

from benchmarks.measuring import DATA, show, timed
from speclib import analyses
from speclib.analyses.standards import ratios
from speclib.analyses.standards.ions import Ion
from speclib.analyses.standards.mixture import METHODS, fit
from speclib.analyses.standards.simulation import simulate_cluster
from speclib.chemistry.peptides import Peptide

ANGIOTENSIN_II = Ion.of(Peptide.parse("DRVYIHPF"))
# Angiotensin 2-10 and 1-9 lie 2 Da apart. Each has a standard of fitted purity, 6 Da heavier.
FOUR = [
    Ion.of(Peptide.parse(name), purity=None)
    for name in (
        "RVYIHPFHL",
        "DRVYIHPFH",
        "RV[Label:13C(5)15N(1)]YIHPFHL",
        "DRV[Label:13C(5)15N(1)]YIHPFH",
    )
]
# The areas of the two peptides. Each standard has 200.
PAIRS = ((50, 500), (200, 800), (200, 200), (800, 200), (500, 50), (1000, 100))
PROFILES = {
    "myoglobin": "pmf-known-proteins/myoglobin_500fmol_profile.csv.gz",
    "calibrant": "profile-calibrant-openms/peakpicker_tutorial_1.mzML.gz",
    "collagen": "zooms/bacollite/20150326_SF_YG65_94_I11.txt.xz",
}
# The tall peptides of each. One that lies in another's window is listed too, as a user would.
PEPTIDES = {
    "myoglobin": "VEADIAGHGQEVLIR LFTGHPETLEK HGTVVLTALGGILK GLSDGEWQQVLNVWGK YLEFISDAIIHVLHSK"
    " GHHEAELKPLAQSHATK KGHHEAELKPLAQSHATK HPGDFGADAQGAMTK HGTVVLTALGGILKK",
    "calibrant": "DRVYIHPFHL RPVKVYPNGAEDESAEAFPLEF",
    "collagen": "GVQGPP[Oxidation]GPAGPR GIP[Oxidation]GEFGLP[Oxidation]GPAGAR"
    " GLTGPIGPP[Oxidation]GPAGAP[Oxidation]GDKGEAGPSGPAGPTGAR",
}


def pure(ions):
    """Return the ions with the pure labels that the paper simulates."""
    return [ion.at(1.0) for ion in ions]


def fitted(ions, areas, runs, method="mixture", **conditions):
    """Return the fits of `runs` simulated spectra. The areas and the shift seed the simulation."""
    seed = [int(sum(areas)), int(areas[0]), int(100 * conditions.get("shift", 0) + 50)]
    rng = np.random.default_rng(seed)
    spectra = [simulate_cluster(pure(ions), areas, rng, **conditions) for _ in range(runs)]
    return [fit(spectrum.mz, spectrum.intensity, ions, method) for spectrum in spectra]


def area_errors(runs: int, method: str = "mixture") -> list[float]:
    """Return the mean percent error under each of the 27 conditions of the paper's Table 1."""
    errors = []
    for area, width, shift in product((50, 100, 250), (0.05, 0.1, 0.2), (-0.1, 0, 0.1)):
        fits = fitted([ANGIOTENSIN_II], [area], runs, method, width=width, shift=shift)
        errors.append(100 * float(np.mean([abs(found.area[0] / area - 1) for found in fits])))
    return errors


def ratio_errors(runs: int, method: str = "mixture", detector: bool = False) -> tuple[float, float]:
    """Return the worst mean percent error of the ratios in the paper's Tables 2 and 3.

    Also return the share of intervals that hold the true ratio.
    """
    errors = []
    covered = []
    for first, second in PAIRS:
        areas = [first, second, 200, 200]
        fits = fitted(FOUR, areas, runs, method, detector=detector)
        for i, j in ((0, 1), (0, 2), (1, 3)):
            estimates = np.array([ratios.ratio(found, i, j) for found in fits], float)
            value, low, high = estimates.T / (areas[i] / areas[j])
            errors.append(100 * np.abs(value - 1).mean())
            covered.append(np.mean((low <= 1) & (high >= 1)))
    return float(max(errors)), float(np.mean(covered))


def chain_error(runs: int) -> float:
    """Return the worst mean percent error among 16 peptides, each 2 Da above the last."""
    ions = [Ion.of(Peptide.parse(f"DRVYIHPF[+{2.02 * i:.2f}]")) for i in range(16)]
    areas = np.random.default_rng(0).uniform(50, 500, 16)
    errors = [np.abs(found.area / areas - 1) for found in fitted(ions, areas, runs)]
    return float(100 * np.mean(errors, axis=0).max())


def real_residuals(name: str, data: Path = DATA, **options) -> list[float]:
    """Return the largest residual at each peptide of a real profile, in percent of its height."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "peptides.tsv")
        table.write_text("\n".join(["peptide", *PEPTIDES[name].split(), ""]))
        rows = analyses.quantify(data / PROFILES[name], table, **options)
    return [row["residual_percent"] for row in rows]


def clusters_per_second(method: str) -> float:
    ions = pure(FOUR)
    spectra = [simulate_cluster(ions, [200] * 4, np.random.default_rng(i)) for i in range(100)]

    def fit_all() -> list:
        return [fit(spectrum.mz, spectrum.intensity, FOUR, method) for spectrum in spectra]

    seconds, _ = timed(fit_all, 2)
    return len(spectra) / seconds


@click.command()
@click.option("--runs", default=100, help="Spectra for each condition.")
def main(runs: int) -> None:
    rows = []
    for method in METHODS:
        count = runs if method == "mixture" else 10
        speed = clusters_per_second(method)
        ratio_error, _ = ratio_errors(count, method)
        rows.append((method, max(area_errors(count, method)), ratio_error, speed))
    show(
        "The worst condition, in percent", "method area_error ratio_error clusters_per_second", rows
    )
    rows = []
    for noise, detector in (("the paper's", False), ("a detector's", True)):
        _, covered = ratio_errors(runs, detector=detector)
        rows.append((noise, covered))
    show("95% intervals that hold the true ratio", "noise covered", rows)
    show("A chain of 16", "worst_percent_error", [(chain_error(10),)])
    rows = []
    for name, shape in product(PROFILES, ("tailing", "gaussian")):
        if (DATA / PROFILES[name]).exists():
            left = real_residuals(name, shape=shape)
            rows.append((name, shape, len(left), float(np.median(left)), max(left)))
    show("Residuals, in percent of the height", "profile shape peptides median worst", rows)


if __name__ == "__main__":
    main()
