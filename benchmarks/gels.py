"""Noise removal, mapping and comparison on simulated gels."""

import logging
import tempfile
from collections import Counter
from pathlib import Path

import click
import numpy as np

from benchmarks.measuring import show, speclib
from speclib import Library
from speclib.ingest.export import text
from speclib.simulation.archive import Lab
from speclib.simulation.gels import SETS, simulate_gels


class Trial:
    """Two sets of four gels, built without a FASTA file."""

    def __init__(
        self, folder: Path, proteins: int, seed: int, changed: float = 0.15, **settings: str
    ) -> None:
        self.lab = Lab(proteins, proteins, seed)
        self.truth = simulate_gels(self.lab, changed=changed, seed=seed)
        self.archive, self.spots = folder / "gels.mgf", folder / "spots.csv"
        self.archive.write_text("".join(text.mgf(self.truth.spectra)))
        self.spots.write_text("".join(text.spots(self.truth.spots)))
        self.library = Library(folder / "gels.duckdb")
        self.library.build(self.archive, spots=self.spots, **settings)
        self.rows = self.library.gels()
        self.held = np.array(
            [self.truth.protein[r["gel_set"], r["gel"], r["spot"]] for r in self.rows]
        )
        votes = Counter(
            (r["cluster_id"], p)
            for r, p in zip(self.rows, self.held, strict=True)
            if not r["inferred_from"]
        )
        self.owner = {cluster: p for (cluster, p), _ in reversed(votes.most_common()) if cluster}

    def noise(self) -> dict[str, float]:
        query = "SELECT mz FROM gel_noise UNION SELECT mz FROM background"
        query += " UNION SELECT mz FROM contaminants"
        removed = np.array([row["mz"] for row in self.library.sql(query)])
        planted = np.concatenate([self.lab.background, *self.lab.families])
        near = np.abs(removed[:, None] / planted - 1) < 50e-6
        by_gel = np.isin(removed, [row["mz"] for row in self.library.sql("FROM gel_noise")])
        query = """SELECT gel_set, gel, spot FROM spots JOIN spectra USING (spectrum_id)
                   JOIN clusters ON clusters.cluster_id = spectra.cluster_id WHERE is_noise"""
        noisy = Counter(self.truth.protein[tuple(row.values())] for row in self.library.sql(query))
        called = {protein for protein, n in noisy.items() if 2 * n > (self.held == protein).sum()}
        return {
            "planted_noise_removed": float(near.any(axis=0).mean()),
            "other_masses_removed": int((by_gel & ~near.any(axis=1)).sum()),
            "fragmented_called_noise": len(set(self.truth.fragmented) & called),
        }

    def mapping(self) -> dict[str, float]:
        found = np.array([self.owner.get(row["cluster_id"], -2) for row in self.rows])
        inferred = np.array([row["inferred_from"] is not None for row in self.rows])
        return {
            "protein_spots_assigned": float(np.mean(found[self.held >= 0] >= 0)),
            "inferred_rightly": float(np.mean((found == self.held)[inferred])),
        }

    def comparison(self) -> dict[str, float]:
        rows = [r for r in self.library.compare(*SETS) if r["status"] == "both"]
        protein = np.array([self.owner[row["entry_a"]] for row in rows])
        true = np.append(self.truth.change, 0)[protein]
        called = np.array([row["q_value"] is not None and row["q_value"] < 0.05 for row in rows])
        error = np.abs(np.array([row["log10_ratio"] for row in rows]) - true)
        changed = np.flatnonzero(np.isfinite(self.truth.change) & (self.truth.change != 0))
        return {
            "calls": int(called.sum()),
            "changed_found": float(np.isin(changed, protein[called]).sum() / max(len(changed), 1)),
            "calls_false": float((called & (true == 0)).sum() / max(called.sum(), 1)),
            "median_error": float(np.median(error[true != 0] if len(changed) else error)),
        }


@click.command()
@click.option("--runs", default=10)
def main(runs: int) -> None:
    logging.getLogger("speclib").setLevel(logging.ERROR)
    results, quiet = [], 0
    for seed in range(runs):
        with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
            trial = Trial(Path(one), 300, seed)
            results.append(trial.noise() | trial.mapping() | trial.comparison())
            quiet += not Trial(Path(other), 300, seed, changed=0).comparison()["calls"]
    columns = {name: np.array([result[name] for result in results], float) for name in results[0]}
    rows = [(name, *map(float, (x.mean(), x.min(), x.max()))) for name, x in columns.items()]
    show(f"{runs} experiments of 300 proteins", "measure mean lowest highest", rows)
    show("Two sets of one sample", "runs without_calls", [(runs, quiet)])
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder), 925, 0)
        fresh = Path(folder) / "again.duckdb"
        rows = [
            (
                "build, from the files",
                *speclib("build", fresh, trial.archive, "--spots", trial.spots),
            ),
            ("compare", *speclib("compare", fresh, *SETS, "--output", Path(folder) / "out.tsv")),
        ]
    show(f"Two sets of {len(trial.truth.spectra) // 2:,} spectra", "command seconds GB", rows)


if __name__ == "__main__":
    main()
