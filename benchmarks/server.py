"""The server under load: clients on the same machine, each sending one spectrum at a time.

It needs Linux, to hold the server to one core.
"""

import http.client
import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import psutil

from benchmarks.measuring import serving, show, write_archive
from speclib import Library
from speclib.simulation.archive import Lab


class Load(NamedTuple):
    clients: int
    cores: int  # that the server may use
    seconds: float
    per_second: float
    median_ms: float
    p99_ms: float
    processor_ms: float  # the server's own, for each search. Busy cores disturb it least.
    errors: int
    MB: float


def prepared(folder: Path, spectra: int) -> tuple[Path, list[bytes]]:
    """Return a library and the bodies of requests, which are made unless the folder has them."""
    library, requests = folder / f"library-{spectra}.duckdb", folder / f"requests-{spectra}.jsonl"
    if not requests.exists():
        folder.mkdir(parents=True, exist_ok=True)
        lab = Lab(spectra // 20, 20_000)
        archive, fasta = write_archive(folder, lab, lab.run(spectra))
        Library(library).build(archive, fasta=fasta)
        queries = lab.run(2000).spectra("new")
        bodies = ({"mz": s.mz.tolist(), "intensity": s.intensity.tolist()} for s in queries)
        requests.write_text("\n".join(map(json.dumps, bodies)))
    return library, requests.read_bytes().splitlines()


def client(url: str, bodies: list[bytes], seconds: float) -> tuple[list[float], int]:
    """Return one client's times for its searches, and its number of errors."""
    connection, times, errors = http.client.HTTPConnection(url.removeprefix("http://")), [], 0
    end = time.perf_counter() + seconds
    while (start := time.perf_counter()) < end:
        body = bodies[len(times) % len(bodies)]
        connection.request("POST", "/api/v1/search", body, {"Content-Type": "application/json"})
        response = connection.getresponse()
        errors += b'"hits"' not in response.read() or response.status != 200
        times.append(time.perf_counter() - start)
    return times, errors


def load(
    url: str, server: psutil.Process, bodies: list[bytes], clients: int, seconds: float
) -> Load:
    """Return how the server does while this many clients ask as fast as it answers."""
    before = sum(server.cpu_times()[:2])
    with ThreadPoolExecutor(clients) as pool:
        results = list(pool.map(lambda k: client(url, bodies[k::clients], seconds), range(clients)))
    spent = sum(server.cpu_times()[:2]) - before
    ms = 1000 * np.concatenate([times for times, _ in results])
    return Load(
        clients=clients,
        cores=len(server.cpu_affinity()),
        seconds=seconds,
        per_second=len(ms) / seconds,
        median_ms=float(np.median(ms)),
        p99_ms=float(np.percentile(ms, 99)),
        processor_ms=1000 * spent / len(ms),
        errors=sum(errors for _, errors in results),
        MB=server.memory_info().rss / 1e6,
    )


@click.command()
@click.option("--spectra", default=100_000)
@click.option("--seconds", default=60.0, help="Of load from eight clients, half of it on one core.")
@click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder to build the library in, or to reuse it from.",
)
def main(spectra: int, seconds: float, keep: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        library, bodies = prepared(keep or Path(scratch), spectra)
        with serving(library) as (url, pid):
            server = psutil.Process(pid)
            rows = [load(url, server, bodies, 1, min(5, seconds / 2))]
            rows.append(load(url, server, bodies, 8, seconds / 2))
            # Python runs one thread at a time, and handing over costs more between cores.
            for thread in server.threads():
                psutil.Process(thread.id).cpu_affinity(server.cpu_affinity()[-1:])
            rows.append(load(url, server, bodies, 8, seconds / 2))
    show(f"The server on loopback, {spectra:,} simulated spectra", " ".join(Load._fields), rows)


if __name__ == "__main__":
    main()
