"""Features beside OpenMS's, and alignment on simulated drifts."""

import csv
import gzip
import subprocess
import tempfile
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from pathlib import Path

import click
import numpy as np

from benchmarks.measuring import DATA, show, speclib, timed
from speclib import analyses
from speclib.analyses.lcms.feature_tables import read_features
from speclib.analyses.lcms.features import Features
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
        (charge == known.charge)
        & (np.abs(mz / known.mz - 1) < 20e-6)
        & (first - 10 < known.rt)
        & (known.rt < last + 10)
    )


def against_openms(data: Path, runs: list[Path], **options: str) -> list[tuple[str, int, int, int]]:
    """Return each run's name, and counts of OpenMS's features, those we find, and all ours."""
    rows = []
    for run in runs:
        name = run.name.partition(".")[0]
        files = [
            *run.parent.glob(f"{name}.featureXML*"),
            *run.parent.glob(f"features/{name}_*idmapped*"),
        ]
        parts = [
            features
            for file in files
            for features in read_features(Source.from_file(file)).values()
        ]
        known = Features.joined(parts)
        ours = analyses.features(run, **options)
        rows.append((name, len(known.mz), int(same(ours, known).any(axis=0).sum()), len(ours)))
    return rows


def simulated_features(folder: Path, seed: int) -> tuple[float, float]:
    """Return the shares of the peptides that are found, and of the features that are false."""
    scans, truth = simulate_run(seed)
    export.write(folder / "run.mgf", scans)
    matches = same(analyses.features(folder / "run.mgf"), truth)
    return float(matches.any(axis=0).mean()), float(1 - matches.any(axis=1).mean())


def simulated_alignment(
    folder: Path, runs: int, features: int, options: dict, **noise: float
) -> tuple[float, float, float]:
    """Return the precision and recall of pairs of features in one group, and the seconds."""
    tables = simulate_tables(0, runs, features, **noise)
    paths = [folder / f"{number}.tsv" for number in range(runs)]
    for path, (run, _) in zip(paths, tables, strict=True):
        columns = np.column_stack([run.mz, run.charge, run.intensity, run.rt])
        np.savetxt(path, columns, delimiter="\t", fmt="%.4f")
    seconds, rows = timed(lambda: analyses.align(paths, **options))
    true_numbers = [numbers for _, numbers in tables]
    ours = [row["group"] for row in rows]
    true = [true_numbers[int(row["run"])][row["row"]] for row in rows]
    right = count_pairs(zip(ours, true, strict=True))
    return right / count_pairs(ours), right / count_pairs(true), seconds


def count_pairs(groups: Iterable[Hashable]) -> int:
    """Return the number of ordered pairs of items that share a group."""
    return sum(size * (size - 1) for size in Counter(groups).values())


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


@click.command()
@click.option("--pyopenms", metavar="PYTHON", help="The Python of an environment with pyopenms.")
def main(pyopenms: str | None) -> None:
    rows = against_openms(DATA, sorted((DATA / "lcms").glob("*/*.mzML.gz")))
    totals = np.sum([counts for _, *counts in rows], axis=0).tolist()
    show("Real runs", "run openms_features found ours", [*rows, ("all", *totals)])
    show("Identified in all three BSA runs", "ions grouped", [identified_in_all(DATA)])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        show("Reading and searching BSA1", "who seconds", time_features(folder, pyopenms))
        shares = [simulated_features(folder, seed) for seed in range(3)]
        show("Simulated runs", "found false", shares)
        trap_options = {"tolerance": "1Da", "rt_tolerance": 600}
        trap_noise = {"mz_sd": 0.25, "drift": 120, "rt_sd": 10}
        rows = [
            ("Orbitrap", *simulated_alignment(folder, 40, 4000, {})),
            ("ion trap", *simulated_alignment(folder, 40, 4000, trap_options, **trap_noise)),
        ]
        show("40 simulated runs of 4,000 features", "errors precision recall seconds", rows)


if __name__ == "__main__":
    main()
