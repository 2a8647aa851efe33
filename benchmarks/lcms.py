"""Features beside OpenMS's, and alignment on simulated drifts."""

import csv
import gzip
import subprocess
import tempfile
from collections import Counter, defaultdict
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
start, run, found = time.perf_counter(), oms.MSExperiment(), oms.FeatureMap()
file = oms.MzMLFile(); options = file.getOptions(); options.setMSLevels([1])
file.setOptions(options)
file.load(sys.argv[1], run); run.updateRanges()
finder = oms.FeatureFinderAlgorithmPicked()
finder.run(run, found, finder.getDefaults(), oms.FeatureMap())
print(time.perf_counter() - start, file=open(sys.argv[2], "w"))
"""


def same(rows: list[dict], known: Features) -> np.ndarray:
    """[ours, known]: one charge, one mass within 20 ppm, and the known time within our peak."""
    mz, charge, first, last = (
        np.array([[row[k]] for row in rows]) for k in ("mz", "charge", "first_rt", "last_rt")
    )
    return (
        (charge == known.charge)
        & (np.abs(mz / known.mz - 1) < 20e-6)
        & (first - 10 < known.rt)
        & (known.rt < last + 10)
    )


def against_openms(data: Path, runs: list[Path], **options: str) -> list[tuple[str, int, int, int]]:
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
        known, ours = (
            Features(*map(np.concatenate, zip(*parts, strict=True))),
            analyses.features(run, **options),
        )
        rows.append((name, len(known.mz), int(same(ours, known).any(axis=0).sum()), len(ours)))
    return rows


def simulated_features(folder: Path, seed: int) -> tuple[float, float]:
    """The shares of the peptides that are found, and of the features that are false."""
    scans, truth = simulate_run(seed)
    export.write(folder / "run.mgf", scans)
    matches = same(analyses.features(folder / "run.mgf"), truth)
    return float(matches.any(axis=0).mean()), float(1 - matches.any(axis=1).mean())


def simulated_alignment(
    folder: Path, runs: int, features: int, options: dict, **noise: float
) -> tuple[float, float, float]:
    """Precision and recall of the pairs of features that share a group, and the seconds."""
    tables = simulate_tables(0, runs, features, **noise)
    for number, (run, _) in enumerate(tables):
        np.savetxt(
            folder / f"{number}.tsv",
            np.column_stack([run.mz, run.charge, run.intensity, run.rt]),
            delimiter="\t",
            fmt="%.4f",
        )
    seconds, rows = timed(
        lambda: analyses.align([folder / f"{n}.tsv" for n in range(runs)], **options)
    )
    found = [(row["group"], tables[int(row["run"])][1][row["row"]]) for row in rows]
    both, ours, true = (
        sum(n * (n - 1) for n in Counter(x).values()) for x in (found, *zip(*found, strict=True))
    )
    return both / ours, both / true, seconds


def identified_in_all(data: Path) -> tuple[int, int]:
    """The peptide ions that were identified in all three BSA runs, and those that form a group."""
    seen, members = defaultdict(list), defaultdict(list)
    with (data / "msms/bsa/queries_truth.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            seen[row["omssa_peptide"], int(row["charge"])].append(
                (row["title"][:4], float(row["precursor_mz"]), float(row["rt_s"]))
            )
    for row in analyses.align((data / "lcms/bsa").glob("*.gz")):
        members[row["run"], row["charge"]].append(row)
    ions, grouped = (
        {key: scans for key, scans in seen.items() if len({s[0] for s in scans}) == 3},
        0,
    )
    for (_, charge), scans in ions.items():
        near = {
            (r["group"], run)
            for run, mz, rt in scans
            for r in members[run, charge]
            if abs(r["mz"] / mz - 1) < 2e-5 and abs(r["rt"] - rt) < 90
        }
        grouped += 3 in Counter(group for group, _ in near).values()
    return len(ions), grouped


@click.command()
@click.option("--pyopenms", metavar="PYTHON", help="The Python of an environment with pyopenms.")
def main(pyopenms: str | None) -> None:
    rows = against_openms(DATA, sorted((DATA / "lcms").glob("*/*.mzML.gz")))
    show(
        "Real runs",
        "run openms_features found ours",
        [*rows, ("all", *np.sum([r[1:] for r in rows], axis=0).tolist())],
    )
    show("Identified in all three BSA runs", "ions grouped", [identified_in_all(DATA)])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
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
        show("Reading and searching BSA1", "who seconds", times)
        show(
            "Simulated runs", "found false", [simulated_features(folder, seed) for seed in range(3)]
        )
        trap = {"tolerance": "1Da", "rt_tolerance": 600}
        rows = [
            ("Orbitrap", *simulated_alignment(folder, 40, 4000, {})),
            (
                "ion trap",
                *simulated_alignment(folder, 40, 4000, trap, mz_sd=0.25, drift=120, rt_sd=10),
            ),
        ]
        show("40 simulated runs of 4,000 features", "errors precision recall seconds", rows)


if __name__ == "__main__":
    main()
