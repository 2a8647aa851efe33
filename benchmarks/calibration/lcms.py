"""`lcms align` and `lcms features`: unrelated runs, intervals, probabilities and noise."""

import logging
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.calibration.trials import Row, coverage, power, silence
from benchmarks.lcms import intensity_ratios, openms_features
from benchmarks.lcms_ion_trap import DESIGNS, Design, tables, write
from benchmarks.measuring import DATA
from speclib import Spectrum, analyses, read
from speclib.analyses.lcms.features import Features
from speclib.analyses.lcms.simulation import simulate_run, simulate_tables
from speclib.ingest import export
from speclib.rows import Rows

_ALIGN, _FEATURES = "lcms align", "lcms features"
_DRIFTING = Design(features=600, shared=100, offset=120, stretch=0.04, loading=0.3, absent=0.2)


def rows(runs: int, seed: int) -> Iterator[Row]:
    seeds = range(1000 * seed, 1000 * seed + runs)
    logging.disable(logging.WARNING)  # Unrelated runs are warned of, as they should be.
    try:
        with tempfile.TemporaryDirectory() as name:
            for trial in (_unrelated, _related, _features, _real):
                yield from trial(Path(name), seeds)
    finally:
        logging.disable(logging.NOTSET)


def _align(folder: Path, runs: list[Features], tolerance: str, show: str = "members") -> Rows:
    return analyses.align(write(folder, runs), tolerance=tolerance, show=show)


def _any_group(folder: Path, runs: list[Features], tolerance: str) -> bool:
    members = _align(folder, runs, tolerance)
    return members[-1]["group"] < len(members)


def _unrelated(folder: Path, seeds: range) -> Iterator[Row]:
    for name in ("150 of 1,200 shared", "200 of 3,000 shared", "40 of 300 shared"):
        design = DESIGNS[name]
        pairs = ([tables(design, 2 * seed + k)[k][0] for k in (0, 1)] for seed in seeds)
        data = f"simulated ion trap, unrelated runs of {design.features:,}"
        yield silence(_ALIGN, data, (_any_group(folder, pair, "1.5Da") for pair in pairs))
    pairs = ([simulate_tables(2 * seed + k, 1, 2000)[0][0] for k in (0, 1)] for seed in seeds)
    data = "simulated Orbitrap, unrelated runs"
    yield silence(_ALIGN, data, (_any_group(folder, pair, "20ppm") for pair in pairs))


def _related(folder: Path, seeds: range) -> Iterator[Row]:
    for shared in (50, 25):
        pairs = ([run for run, _ in tables(Design(shared=shared), seed)] for seed in seeds)
        data = f"simulated ion trap, {shared} of 1,200 shared"
        found = (_any_group(folder, pair, "1.5Da") for pair in pairs)
        yield power(_ALIGN, data, found, 0.9 if shared == 50 else None)
    for count in (2, 3):
        design = _DRIFTING._replace(runs=count)
        data = f"simulated ion trap, {count} runs: drift, loading, gaps"
        held = [_line_holds(folder, design, seed) for seed in seeds]
        yield coverage(_ALIGN, f"{data}; offset and slope", np.ravel(held))
        stated, right = np.hstack([_probabilities(folder, design, seed) for seed in seeds])
        for low, high in ((0, 0.5), (0.5, 0.9), (0.9, 1)):
            own = (stated > low) & (stated <= high)
            mean = stated[own].mean()
            measure = f"right, of probability {low} to {high}"
            met = bool(abs(right[own].mean() - mean) <= 0.1)
            counts = (int(right[own].sum()), int(own.sum()))
            yield Row(_ALIGN, data, measure, *counts, f"{mean:.0%}, within 10 points", met)


def _line_holds(folder: Path, design: Design, seed: int) -> list[bool]:
    """Return whether the intervals of the line between runs 0 and 1 hold the true one."""
    runs = [run for run, _ in tables(design, seed)]
    runs[1:] = [run.take(np.arange(len(run.mz) - 5)) for run in runs[1:]]  # 0 is the reference
    line = _align(folder, runs, "1.5Da", "corrections")[1]
    slope = 1 / (1 + design.stretch)
    true = {"slope": slope, "offset": (2400 * design.stretch - design.offset) * slope}
    return [
        line["reference"] == "0" and line[f"{name}_low"] <= value <= line[f"{name}_high"]
        for name, value in true.items()
    ]


def _probabilities(folder: Path, design: Design, seed: int) -> np.ndarray:
    """Return grouped features' probabilities, and whether half their fellows are the same ion."""
    made = tables(design, seed)
    groups = defaultdict(list)
    for row in _align(folder, [run for run, _ in made], "1.5Da"):
        groups[row["group"]].append((row["probability"], made[int(row["run"])][1][row["row"]]))
    outcomes = [
        (stated, 2 * (sum(ion == other for _, other in group) - 1) >= len(group) - 1)
        for group in groups.values()
        for stated, ion in group
        if stated is not None
    ]
    return np.array(outcomes, float).reshape(-1, 2).T


def _features(folder: Path, seeds: range) -> Iterator[Row]:
    whole, half = folder / "whole.mgf", folder / "half.mgf"
    called = []
    for seed in seeds:
        export.write(whole, _noise(np.random.default_rng(seed)))
        called.append(len(analyses.features(whole)) > 0)
    yield silence(_FEATURES, "simulated, noise alone", called)
    scans, _ = simulate_run(seeds[0], 200, 200)
    export.write(whole, scans)
    export.write(half, scans[::2])
    yield _same_intensity("simulated", intensity_ratios(whole, half))


def _noise(rng: np.random.Generator) -> Iterator[Spectrum]:
    for time in range(100):
        mz, height = rng.uniform(300, 1300, 1500), rng.lognormal(7, 0.6, 1500)
        yield Spectrum(mz, height, kind="centroid", ms_level=1, retention_time=1.5 * time)


def _same_intensity(data: str, ratios: np.ndarray) -> Row:
    close = int((np.abs(np.log(ratios)) < np.log(1.25)).sum())
    met = 10 * close >= 8 * len(ratios)
    measure = "intensities within 25%"
    return Row(
        _FEATURES, f"{data}, half the scans", measure, close, len(ratios), "at least 80%", met
    )


def _real(folder: Path, seeds: range) -> Iterator[Row]:
    files = sorted((DATA / "lcms/bsa").glob("*.gz"))
    if not files:
        return
    scans = [scan for scan in read(files[0]) if scan.ms_level == 1]
    export.write(folder / "half.mgf", scans[::2])
    yield _same_intensity("real BSA", intensity_ratios(files[0], folder / "half.mgf"))
    one, other = map(openms_features, files[:2])
    for tolerance, blur in (("20ppm", 0), ("1.5Da", 0.7)):
        apart, together = [], []
        for seed in seeds:
            rng = np.random.default_rng(seed)
            blurred = other._replace(mz=other.mz + rng.uniform(-blur, blur, len(other.mz)))
            # Whole daltons keep the masses' pattern, and their trend with time.
            moved = blurred._replace(mz=blurred.mz + 1.000495 * rng.integers(30, 90))
            apart.append(_any_group(folder, [one, moved], tolerance))
            later = blurred._replace(rt=other.rt * rng.uniform(0.95, 1.05) + rng.uniform(-200, 200))
            together.append(_any_group(folder, [one, later], tolerance))
        yield silence(_ALIGN, f"real BSA at {tolerance}, one run's masses moved", apart)
        yield power(_ALIGN, f"real BSA at {tolerance}, one run's times moved", together, 0.9)
