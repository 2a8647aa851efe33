"""Kill -9 at random moments in every job and in the migration, on small simulated libraries.

After each kill, the library must be byte for byte as it was, or hold all of the finished write.
Run again among the leftovers, the write must give what it gives undisturbed. Needs Linux or macOS.
"""

import logging
import lzma
import multiprocessing
import random
import signal
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import cycle, islice
from pathlib import Path
from typing import Any, NamedTuple

import click

from benchmarks.measuring import show, timed
from speclib import Library
from speclib.ingest.export import text
from speclib.ingest.jobs import schedule
from speclib.ingest.jobs.build import Delivery, run_job, take_in
from speclib.schema import bulk, drafts, history, store
from speclib.schema.connections import attach
from speclib.search.kinds import kind_of
from speclib.simulation.archive import Lab
from speclib.simulation.gels import simulate_gels
from speclib.simulation.organisms import simulate_collection, simulate_species

_FORMAT_1 = Path(__file__).parents[1] / "tests/formats/1/organisms.duckdb.xz"
Work = Callable[[Library], Any]


class Write(NamedTuple):
    """One write, and what it does when it is left alone."""

    name: str
    work: Work
    path: Path
    before: bytes | None  # the file, or None if the write makes it
    after: list  # as `content` returns it
    seconds: float


class Outcome(NamedTuple):
    state: str  # after the kill: as before, finished or broken
    left_draft: bool
    resumed: bool  # whether the library ended as after an undisturbed write

    @property
    def is_faulty(self) -> bool:
        return self.state == "broken" or not self.resumed


def content(path: Path) -> list:
    """Return a count and a hash of each table's rows, but for the times of jobs."""
    row = "row(*COLUMNS(lambda name: name NOT IN ('started', 'seconds')))"
    with closing(attach(path, read_only=True)) as db:
        tables = bulk.values(db, "SELECT table_name FROM duckdb_tables()")
        parts = [f"SELECT '{name}', count(*), sum(hash({row})) FROM {name}" for name in tables]
        parts.append("SELECT 'views', count(*), 0 FROM duckdb_views() WHERE NOT internal")
        return sorted(db.execute(" UNION ALL ".join(parts)).fetchall())


def _bytes(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def _put_back(path: Path, before: bytes | None) -> None:
    path.unlink(missing_ok=True)
    if before is not None:
        path.write_bytes(before)


def _rehearse(name: str, work: Work, path: Path) -> Write:
    """Run a write twice, since the first run also loads its code."""
    before = _bytes(path)
    work(Library(path))
    _put_back(path, before)
    seconds, _ = timed(lambda: work(Library(path)))
    return Write(name, work, path, before, content(path), seconds)


def _due(path: Path) -> list[str]:
    with store.reading(path) as db:
        return schedule.due(db, kind_of(history.load_settings(db)).extra_jobs)


def _next_job(library: Library) -> None:
    """Do the first of the writes that `build` would do now."""
    with store.writing(library.path) as db:
        kind = kind_of(history.load_settings(db))
        run_job(db, schedule.due(db, kind.extra_jobs)[0], kind)


def _file(path: Path, pieces: Iterable[str]) -> Path:
    path.write_text("".join(pieces), encoding="utf-8")
    return path


def _protein_writes(folder: Path) -> Iterator[Write]:
    lab = Lab(expressed=20, database=50)
    gels, path = simulate_gels(lab, gels=2), folder / "proteins.duckdb"
    spectra = _file(folder / "gels.mgf", text.mgf(gels.spectra))
    spots = _file(folder / "spots.csv", text.spots(gels.spots))
    fasta = _file(folder / "proteins.fasta", text.fasta(lab.proteins))
    proteins = Delivery(inputs=[], label=None, labels=None, spots=[], fasta=[fasta], settings={})
    yield _rehearse("ingest", lambda library: library.ingest(spectra), path)
    yield _rehearse("spots", lambda library: library.ingest(spots=spots), path)
    yield _rehearse("proteins", lambda library: take_in(library.path, proteins, kind_of), path)
    for job in _due(path):
        yield _rehearse(job, _next_job, path)
    yield _rehearse("remove", lambda library: library.remove(spectra="id:1"), path)


def _organism_writes(folder: Path) -> Iterator[Write]:
    species, path = simulate_species(genera=2, species=2), folder / "organisms.duckdb"
    collection = list(simulate_collection(species, strains=3, replicates=2))
    spectra = _file(folder / "microbes.mgf", text.mgf([spectrum for _, spectrum in collection]))
    rows = (f"{spectrum.name},{label}\n" for label, spectrum in collection)
    labels = _file(folder / "labels.csv", ["spectrum,label\n", *rows])
    Library(path).ingest(spectra, preset="biotyping")
    yield _rehearse("label", lambda library: library.ingest(labels=labels), path)
    while _due(path) != ["model"]:
        _next_job(Library(path))
    yield _rehearse("model", _next_job, path)


def prepare(folder: Path) -> list[Write]:
    """Return a write for each job, and one for the migration of a released library."""
    old = folder / "old.duckdb"
    old.write_bytes(lzma.decompress(_FORMAT_1.read_bytes()))
    migration = _rehearse("migration", lambda library: store.upgraded(library.path), old)
    return [*_protein_writes(folder), *_organism_writes(folder), migration]


def _is_killed(write: Write, seconds: float) -> bool:
    """Start the write, and kill it if it lasts that long. A fork spends no time on imports."""
    _put_back(write.path, write.before)
    fork = multiprocessing.get_context("fork")
    child = fork.Process(target=write.work, args=[Library(write.path)])
    child.start()
    child.join(seconds)
    child.kill()
    child.join()
    if child.exitcode not in (0, -signal.SIGKILL):
        raise RuntimeError(f"{write.name} failed by itself")
    return child.exitcode != 0


def kill_and_resume(write: Write, rng: random.Random) -> Outcome:
    """Kill a write once. The moments reach past its usual end, so that none is spared."""
    while not _is_killed(write, rng.uniform(0, 1.3 * write.seconds)):
        pass
    left_draft = bool(drafts.existing(write.path))
    if _bytes(write.path) != write.before:
        is_whole = content(write.path) == write.after
        return Outcome("finished" if is_whole else "broken", left_draft, is_whole)
    write.work(Library(write.path))
    resumed = content(write.path) == write.after and not drafts.existing(write.path)
    return Outcome("as before", left_draft, resumed)


@click.command()
@click.option("--kills", default=200, show_default=True)
@click.option("--seed", default=0, show_default=True)
def main(kills: int, seed: int) -> None:
    logging.getLogger("speclib").setLevel(logging.ERROR)  # each job would repeat its warnings
    rng = random.Random(seed)
    with tempfile.TemporaryDirectory() as folder:
        writes = prepare(Path(folder))
        outcomes: dict[str, list[Outcome]] = {write.name: [] for write in writes}
        for write in islice(cycle(writes), kills):
            outcomes[write.name].append(kill_and_resume(write, rng))
    outcomes["all"] = [outcome for of_job in outcomes.values() for outcome in of_job]
    rows = [
        [
            name,
            len(each),
            sum(outcome.left_draft for outcome in each),
            sum(outcome.state == "as before" for outcome in each),
            sum(outcome.state == "finished" for outcome in each),
            sum(outcome.is_faulty for outcome in each),
        ]
        for name, each in outcomes.items()
    ]
    show("Writes that were killed", "job kills left_draft as_before finished faults", rows)
    if any(outcome.is_faulty for outcome in outcomes["all"]):
        raise click.ClickException("a kill harmed a library")


if __name__ == "__main__":
    main()
