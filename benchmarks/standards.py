"""Areas and ratios under the conditions of Spainhour's chapter 3, by every method."""

from itertools import product

import click
import numpy as np

from benchmarks.measuring import show, timed
from speclib.analyses.standards import ratios
from speclib.analyses.standards.mixture import METHODS, Ion, fit
from speclib.analyses.standards.simulation import simulate_cluster
from speclib.chemistry.peptides import Peptide

ANGIOTENSIN_II = Ion.of(Peptide.parse("DRVYIHPF"))
# Angiotensin 2-10 and 1-9 lie 2 Da apart. Each has a standard, 6 Da heavier.
FOUR = [
    Ion.of(Peptide.parse(x))
    for x in (
        "RVYIHPFHL",
        "DRVYIHPFH",
        "RV[Label:13C(5)15N(1)]YIHPFHL",
        "DRV[Label:13C(5)15N(1)]YIHPFH",
    )
]
PAIRS = ((50, 500), (200, 800), (200, 200), (800, 200), (500, 50), (1000, 100))


def fitted(ions, areas, runs, method="mixture", **conditions):
    rng = np.random.default_rng(
        [int(sum(areas)), int(areas[0]), int(100 * conditions.get("shift", 0) + 50)]
    )
    spectra = [simulate_cluster(ions, areas, rng, **conditions) for _ in range(runs)]
    return [fit(spectrum.mz, spectrum.intensity, ions, method) for spectrum in spectra]


def area_errors(runs: int, method: str = "mixture") -> list[float]:
    """The mean percent error under each of the 27 conditions of its Table 1."""
    return [
        100
        * float(
            np.mean(
                [
                    abs(f.area[0] / area - 1)
                    for f in fitted(
                        [ANGIOTENSIN_II], [area], runs, method, width=width, shift=shift
                    )
                ]
            )
        )
        for area, width, shift in product((50, 100, 250), (0.05, 0.1, 0.2), (-0.1, 0, 0.1))
    ]


def ratio_errors(runs: int, method: str = "mixture", detector: bool = False) -> tuple[float, float]:
    """The worst mean percent error of the ratios of its Tables 2 and 3, and the share covered."""
    errors, covered = [], []
    for first, second in PAIRS:
        areas = [first, second, 200, 200]
        fits = fitted(FOUR, areas, runs, method, detector=detector)
        for i, j in ((0, 1), (0, 2), (1, 3)):
            value, low, high = np.array([ratios.ratio(f, i, j) for f in fits], float).T / (
                areas[i] / areas[j]
            )
            errors.append(100 * np.abs(value - 1).mean())
            covered.append(np.mean((low <= 1) & (high >= 1)))
    return float(max(errors)), float(np.mean(covered))


def chain_error(runs: int) -> float:
    """The worst mean percent error among 16 peptides, each 2 Da above the last."""
    ions = [Ion.of(Peptide.parse(f"DRVYIHPF[+{2.02 * k:.2f}]")) for k in range(16)]
    areas = np.random.default_rng(0).uniform(50, 500, 16)
    return float(
        100 * np.mean([np.abs(f.area / areas - 1) for f in fitted(ions, areas, runs)], axis=0).max()
    )


@click.command()
@click.option("--runs", default=100, help="Spectra for each condition.")
def main(runs: int) -> None:
    rows, spectra = (
        [],
        [simulate_cluster(FOUR, [200] * 4, np.random.default_rng(n)) for n in range(100)],
    )
    for method in METHODS:
        count = runs if method == "mixture" else 10
        seconds, _ = timed(lambda m=method: [fit(s.mz, s.intensity, FOUR, m) for s in spectra], 2)
        rows.append(
            (method, max(area_errors(count, method)), ratio_errors(count, method)[0], 100 / seconds)
        )
    show(
        "The worst condition, in percent", "method area_error ratio_error clusters_per_second", rows
    )
    rows = [
        (name, ratio_errors(runs, detector=name == "a detector's")[1])
        for name in ("the paper's", "a detector's")
    ]
    show("95% intervals that hold the true ratio", "noise covered", rows)
    show("A chain of 16", "worst_percent_error", [(chain_error(10),)])


if __name__ == "__main__":
    main()
