"""A library of 100,000 spectra in use: one more plate, a cold search, and the server under load."""

import http.client
import json
import shutil
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import numpy as np
import psutil

from benchmarks.measuring import serving, show, speclib, write_archive
from speclib import Library, Spectrum
from speclib.ingest import export
from speclib.simulation.archive import Lab


def agreement(library: Library) -> float:
    """The share of spectra that a new build of the same spectra places as the library does."""
    fresh = Library(library.path.with_name("fresh.duckdb"))
    fresh.build(row["source"] for row in library.sql("SELECT DISTINCT source FROM spectra"))
    query = "SELECT cluster_id FROM spectra ORDER BY source, spectrum_id"
    pairs = Counter(
        (a["cluster_id"], b["cluster_id"])
        for a, b in zip(library.sql(query), fresh.sql(query), strict=True)
    )
    same, ours, theirs = pairs.pop((None, None), 0), {None}, {None}
    for (a, b), count in pairs.most_common():
        if a not in ours and b not in theirs:
            same, ours, theirs = same + count, ours | {a}, theirs | {b}
    return same / library.info()["spectra"]


def load(url: str, bodies: list[str], seconds: float) -> tuple[list[float], int]:
    """One client's times for its searches, and its errors."""
    connection, times, errors = http.client.HTTPConnection(url.removeprefix("http://")), [], 0
    end = time.perf_counter() + seconds
    while (start := time.perf_counter()) < end:
        body = bodies[len(times) % len(bodies)].encode()
        connection.request("POST", "/api/v1/search", body, {"Content-Type": "application/json"})
        response = connection.getresponse()
        errors += b'"hits"' not in response.read() or response.status != 200
        times.append(time.perf_counter() - start)
    return times, errors


def server(library: Path, queries: list[Spectrum], seconds: float) -> list[tuple]:
    bodies = [json.dumps({"mz": s.mz.tolist(), "intensity": s.intensity.tolist()}) for s in queries]
    rows = []
    with serving(library) as (url, pid):
        for clients, span in ((1, 5), (8, seconds / 2), (8, seconds / 2)):
            with ThreadPoolExecutor(clients) as pool:
                shares = [bodies[k::clients] for k in range(clients)]
                times, errors = zip(
                    *pool.map(load, [url] * clients, shares, [span] * clients), strict=True
                )
            every, memory = np.concatenate(times), psutil.Process(pid).memory_info().rss / 1e6
            rows.append(
                (
                    clients,
                    span,
                    len(every) / span,
                    float(1000 * np.median(every)),
                    sum(errors),
                    memory,
                )
            )
    return rows


@click.command()
@click.option("--spectra", default=100_000)
@click.option("--seconds", default=60.0, help="Of load on the server.")
def main(spectra: int, seconds: float) -> None:
    lab = Lab(spectra // 20, 20_000)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive, fasta = write_archive(folder, lab, lab.run(spectra))
        library, queries = Library(folder / "library.duckdb"), lab.run(2000).spectra("new")
        library.build(archive, fasta=fasta)
        export.write(folder / "plate.mgf", queries[:384])
        export.write(folder / "one.mgf", queries[-1:])
        grown = shutil.copy(library.path, folder / "grown.duckdb")
        search = ("search", library.path, folder / "one.mgf", "--output", folder / "hits.tsv")
        rows = [
            ("--help", *min(speclib("--help") for _ in range(5))),
            ("search, one spectrum", *min(speclib(*search) for _ in range(3))),
            (
                "the same, against spectra",
                *min(speclib(*search, "--against", "spectra") for _ in range(2)),
            ),
            ("build, one more plate", *speclib("build", grown, folder / "plate.mgf")),
        ]
        show(f"New processes, {spectra:,} simulated spectra", "command seconds GB", rows)
        show("The grown library against a new build", "agreement", [(agreement(Library(grown)),)])
        columns = "clients seconds per_second median_ms errors MB"
        show("The server, on loopback", columns, server(library.path, queries, seconds))


if __name__ == "__main__":
    main()
