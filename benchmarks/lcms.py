"""Features beside OpenMS's, and alignment beside a plain assignment."""

import csv
import gzip
import subprocess
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import linear_sum_assignment

from benchmarks import lcms_ion_trap as ion_trap
from benchmarks import lcms_recurrence as recurrence
from benchmarks.measuring import DATA, show, speclib, timed
from speclib import analyses, read
from speclib.analyses.lcms.feature_tables import read_features
from speclib.analyses.lcms.features import MIN_SCORE, Features
from speclib.analyses.lcms.simulation import simulate_run, simulate_tables
from speclib.ingest import export
from speclib.ingest.files.source import Source

_PEER = """
import sys, time, pyopenms as oms
start = time.perf_counter()
run = oms.MSExperiment()
found = oms.FeatureMap()
file = oms.MzMLFile()
options = file.getOptions()
options.setMSLevels([1])
file.setOptions(options)
file.load(sys.argv[1], run)
run.updateRanges()
finder = oms.FeatureFinderAlgorithmPicked()
finder.run(run, found, finder.getDefaults(), oms.FeatureMap())
print(time.perf_counter() - start, file=open(sys.argv[2], "w"))
"""


def same(rows: list[dict], known: Features) -> np.ndarray:
    """Return whether each of our features is each known one, by [ours, known].

    They must share a charge and an m/z within 20 ppm, and the known time must lie in our peak.
    """
    mz, charge, first, last = (
        np.array([[row[field]] for row in rows])
        for field in ("mz", "charge", "first_rt", "last_rt")
    )
    return (
        (np.abs(charge) == np.abs(known.charge))  # OpenMS gives no sign.
        & (np.abs(mz / known.mz - 1) < 20e-6)
        & (first - 10 < known.rt)
        & (known.rt < last + 10)
    )


def openms_features(run: Path) -> Features:
    name = run.name.partition(".")[0]
    files = [
        *run.parent.glob(f"{name}.featureXML*"),
        *run.parent.glob(f"features/{name}_*idmapped*"),
    ]
    tables = (read_features(Source.from_file(file)) for file in files)
    return Features.joined(features for table in tables for features in table.values())


def against_openms(data: Path, runs: list[Path], **options: Any) -> list[tuple[str, int, int, int]]:
    """Return each run's name, and counts of OpenMS's features, those we find, and all ours."""
    rows = []
    for run in runs:
        known = openms_features(run)
        ours = analyses.features(run, **options)
        found = int(same(ours, known).any(axis=0).sum())
        rows.append((run.name.partition(".")[0], len(known.mz), found, len(ours)))
    return rows


def half_the_scans(folder: Path) -> list[tuple[str, int, float, float, float]]:
    """Return the median and the outer deciles of intensities from every other scan, over all's."""
    whole = DATA / "lcms/bsa/BSA1.mzML.gz"
    export.write(folder / "half.mgf", [scan for scan in read(whole) if scan.ms_level == 1][::2])
    rows = []
    for intensity in ("area", "sum"):
        ratios = intensity_ratios(whole, folder / "half.mgf", intensity=intensity)
        rows.append((intensity, len(ratios), *np.quantile(ratios, [0.5, 0.1, 0.9]).tolist()))
    return rows


def intensity_ratios(run: Path, other: Path, **options: Any) -> np.ndarray:
    """Return the other's intensity over the run's, for features that pair one to one."""
    ours, theirs = (analyses.features(x, polarity="positive", **options) for x in (run, other))
    known = Features(*(np.array([row[field] for row in theirs]) for field in Features._fields))
    matches = same(ours, known)
    single = (matches.sum(axis=1, keepdims=True) == 1) & (matches.sum(axis=0) == 1)
    one, another = np.nonzero(matches & single)
    return known.intensity[another] / np.array([row["intensity"] for row in ours])[one]


def simulated_features(folder: Path, seed: int) -> tuple[float, float]:
    """Return the shares of the peptides that are found, and of the features that are false."""
    scans, truth = simulate_run(seed)
    export.write(folder / "run.mgf", scans)
    matches = same(analyses.features(folder / "run.mgf", polarity="positive"), truth)
    return float(matches.any(axis=0).mean()), float(1 - matches.any(axis=1).mean())


def simulated_alignment(
    folder: Path, runs: int, features: int, options: dict, **noise: float
) -> tuple[float, float, float]:
    """Return the precision and recall of pairs of features in one group, and the CPU seconds."""
    tables = simulate_tables(0, runs, features, **noise)
    paths = ion_trap.write(folder, [run for run, _ in tables])
    start = time.process_time()
    rows = analyses.align(paths, **options)
    seconds = time.process_time() - start
    true_numbers = [numbers for _, numbers in tables]
    ours = [row["group"] for row in rows]
    true = [true_numbers[int(row["run"])][row["row"]] for row in rows]
    right = count_pairs(zip(ours, true, strict=True))
    return right / count_pairs(ours), right / count_pairs(true), seconds


def count_pairs(groups: Iterable[Hashable]) -> int:
    """Return the number of ordered pairs of items that share a group."""
    return sum(size * (size - 1) for size in Counter(groups).values())


def plain_assignment(runs: list[Features], tolerance: float, reach: float = 300) -> np.ndarray:
    """The peer. Return each feature's group, with the runs laid end to end.

    A run's offset from the first is the commonest gap among pairs of like mass, each weighted by
    its heights. The Hungarian method then assigns features by mass, time and height. A pair must
    lie within the tolerance, and within half the reach of the offset.
    """
    first = runs[0]
    groups = [np.arange(len(first.mz))]
    for run in runs[1:]:
        error = np.abs(run.mz[:, None] - first.mz) / tolerance
        gap = first.rt - run.rt[:, None]
        near = (error <= 1) & (np.abs(gap) <= reach) & (run.charge[:, None] == first.charge)
        weight = np.sqrt(run.intensity[:, None] * first.intensity)[near]
        counts, edges = np.histogram(gap[near], 60, (-reach, reach), weights=weight)
        off = np.abs(gap - edges[gaussian_filter1d(counts, 2).argmax()] - reach / 60) / (reach / 2)
        ratio = np.log(run.intensity[:, None] / first.intensity)
        ratio -= np.log(np.median(run.intensity) / np.median(first.intensity))
        allowed = (error <= 1) & (off <= 1) & (run.charge[:, None] == first.charge)
        cost = error**2 + (2 * off) ** 2 + (ratio / 1.5) ** 2
        ours, theirs = linear_sum_assignment(np.where(allowed, np.minimum(cost, 6), 6))
        kept = allowed[ours, theirs] & (cost[ours, theirs] < 6)
        group = sum(map(len, groups)) + np.arange(len(run.mz))
        group[ours[kept]] = theirs[kept]
        groups.append(group)
    return np.concatenate(groups)


def beside_the_peer(folder: Path, sets: list[list[ion_trap.Table]]) -> list[float]:
    """Return the precision and recall of pairs: ours, the peer's, and ours from probability 0.5."""
    counts = np.zeros((3, 3))
    for tables in sets:
        runs = [run for run, _ in tables]
        true = np.concatenate([numbers for _, numbers in tables]).tolist()
        rows = analyses.align(ion_trap.write(folder, runs), tolerance="1.5Da")
        members = sorted(rows, key=lambda row: (int(row["run"]), row["row"]))
        ours = [row["group"] for row in members]
        likely = [
            row["group"] if (row["probability"] or 0) >= 0.5 else -place
            for place, row in enumerate(members)
        ]
        for who, groups in enumerate((ours, plain_assignment(runs, 1.5).tolist(), likely)):
            counts[who] += [count_pairs(x) for x in (zip(groups, true, strict=True), groups, true)]
    return (counts[:, :1] / counts[:, 1:].clip(1)).ravel().tolist()


def known_pair(folder: Path, shared: int) -> list[ion_trap.Table]:
    """Return a folder's two tables, whose first `shared` rows are the same ions."""
    tables = []
    for sign, file in zip((1, -1), sorted(folder.iterdir()), strict=True):
        (run,) = read_features(Source.from_file(file)).values()
        numbers = np.arange(len(run.mz))
        tables.append((run, np.where(numbers < shared, numbers, sign * numbers)))
    return tables


def identified_in_all(data: Path) -> tuple[int, int]:
    """Count the peptide ions identified in all three BSA runs, and those that form a group."""
    seen = defaultdict(list)
    with (data / "msms/bsa/queries_truth.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            seen[row["omssa_peptide"], int(row["charge"])].append(
                (row["title"][:4], float(row["precursor_mz"]), float(row["rt_s"]))
            )
    members = defaultdict(list)
    for row in analyses.align((data / "lcms/bsa").glob("*.gz")):
        members[row["run"], row["charge"]].append(row)
    ions = {ion: scans for ion, scans in seen.items() if len({run for run, _, _ in scans}) == 3}
    grouped = 0
    for (_, charge), scans in ions.items():
        near = {
            (member["group"], run)
            for run, mz, rt in scans
            for member in members[run, charge]
            if abs(member["mz"] / mz - 1) < 2e-5 and abs(member["rt"] - rt) < 90
        }
        runs_by_group = Counter(group for group, _ in near)
        if 3 in runs_by_group.values():
            grouped += 1
    return len(ions), grouped


def time_features(folder: Path, pyopenms: str | None) -> list[tuple[str, float]]:
    """Return the seconds that each program takes to read and search the run BSA1."""
    run = folder / "BSA1.mzML"
    run.write_bytes(gzip.decompress((DATA / "lcms/bsa/BSA1.mzML.gz").read_bytes()))
    times = [
        ("speclib features", timed(lambda: analyses.features(run), 2)[0]),
        ("speclib shifts, a new process", speclib("shifts", run)[0]),
    ]
    if pyopenms:
        command = [pyopenms, "-c", _PEER, run, folder / "seconds"]
        subprocess.run(command, check=True, capture_output=True)
        times.append(("pyopenms", float((folder / "seconds").read_text())))
    return times


def show_features(folder: Path, pyopenms: str | None) -> None:
    for least in (0, MIN_SCORE):
        rows = against_openms(DATA, sorted((DATA / "lcms").glob("*/*.mzML.gz")), min_score=least)
        totals = np.sum([counts for _, *counts in rows], axis=0).tolist()
        title = f"Real runs, scores from {least}"
        show(title, "run openms_features found ours", [*rows, ("all", *totals)])
    runs = sorted((DATA / "lcms/bsa").glob("*.gz"))
    found = recurrence.features_of(runs)
    known = [np.any(same(list(rows), openms_features(run)), axis=1) for run, rows in found.items()]
    table = recurrence.by_kind(found, np.concatenate(known), folder)
    show("Features of the BSA runs", recurrence.COLUMNS, table)
    show("Half the scans of BSA1", "intensity features median low high", half_the_scans(folder))
    show("Reading and searching BSA1", "who seconds", time_features(folder, pyopenms))
    show("Simulated runs", "found false", [simulated_features(folder, seed) for seed in range(3)])


def show_alignment(folder: Path) -> None:
    show("Identified in all three BSA runs", "ions grouped", [identified_in_all(DATA)])
    trap_options = {"tolerance": "1Da", "rt_tolerance": 600}
    trap_noise = {"mz_sd": 0.25, "drift": 120, "rt_sd": 10}
    rows = [
        ("Orbitrap", *simulated_alignment(folder, 40, 4000, {})),
        ("ion trap", *simulated_alignment(folder, 40, 4000, trap_options, **trap_noise)),
    ]
    show("40 simulated runs of 4,000 features", "errors precision recall cpu_seconds", rows)


def show_ion_trap(folder: Path, pair: Path | None) -> None:
    sets = {
        name: [ion_trap.tables(design, seed) for seed in range(100, 103)]
        for name, design in ion_trap.DESIGNS.items()
    }
    if pair:
        sets[pair.name] = [known_pair(pair, 150)]
    rows = [(name, *beside_the_peer(folder, own)) for name, own in sets.items()]
    columns = "runs precision recall peer_precision peer_recall precision_at_0.5 recall_at_0.5"
    show("Simulated ion-trap runs", columns, rows)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(["features", "alignment", "ion-trap"]))
@click.option("--pyopenms", metavar="PYTHON", help="The Python of an environment with pyopenms.")
@click.option("--pair", type=Path, help="A folder of two tables whose first 150 rows are shared.")
def main(parts: tuple[str, ...], pyopenms: str | None, pair: Path | None) -> None:
    with tempfile.TemporaryDirectory() as name:
        if not parts or "features" in parts:
            show_features(Path(name), pyopenms)
        if not parts or "alignment" in parts:
            show_alignment(Path(name))
        if not parts or "ion-trap" in parts:
            show_ion_trap(Path(name), pair)


if __name__ == "__main__":
    main()
