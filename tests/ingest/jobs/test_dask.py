import gc
import os
import shutil
import signal
import threading
import time
import zipfile
from functools import partial
from unittest.mock import patch

import numpy as np
import pytest
from distributed import Client, LocalCluster

from benchmarks.measuring import write_archive
from speclib import Library, SpeclibError, work
from speclib.cleaning import clean as cleaning
from speclib.ingest import reader
from speclib.ingest.jobs import dask
from speclib.picking.pick import as_peak_list
from speclib.proteins.pmf import ProteinSearch
from speclib.settings import Settings
from speclib.similarity.entries import Entries
from speclib.similarity.index import Index
from speclib.similarity.measures import measure_named
from speclib.simulation.archive import Lab
from speclib.simulation.profiles import simulate_profile
from speclib.spectra.peaklists import PeakLists

VIEWS = ("peaks", "clusters", "consensus_peaks", "peptides")


def test_a_cluster_builds_the_same_library_though_a_worker_dies(tmp_path):
    lab, profile = Lab(150, 300, seed=8), simulate_profile(0).spectrum
    archive, fasta = write_archive(tmp_path, lab, lab.run(2500))
    np.savetxt(tmp_path / "raw.txt", np.column_stack([profile.mz, profile.intensity]))
    local, remote = Library(tmp_path / "local.duckdb"), Library(tmp_path / "remote.duckdb")
    local.build([archive, tmp_path / "raw.txt"], fasta=fasta)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        before, calls = set(client.run(os.getpid).values()), cluster.scheduler.task_prefixes

        def kill_one_midway():
            while "apply" not in calls or calls["apply"].state_counts["memory"] < 8:
                time.sleep(0.005)
            os.kill(min(before), getattr(signal, "SIGKILL", signal.SIGTERM))

        killer = threading.Thread(target=kill_one_midway, daemon=True)
        killer.start()
        remote.build(
            [archive, tmp_path / "raw.txt"], fasta=fasta, scheduler=cluster.scheduler_address
        )
        assert not killer.is_alive() and set(client.run(os.getpid).values()) != before
    for view in VIEWS:
        assert remote.sql(f"FROM {view} ORDER BY ALL") == local.sql(f"FROM {view} ORDER BY ALL")


def test_a_scheduler_without_workers_is_named(library, monkeypatch):
    monkeypatch.setattr(dask, "_PATIENCE", 1)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        pytest.raises(SpeclibError, match="no workers"),
    ):
        library.build(scheduler=cluster.scheduler_address)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("workers"))
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def write_files(folder, seed=0):
    """Two profiles, a file that is refused, and one that is read with a warning."""
    folder.mkdir(parents=True)
    for name in (0, 1):
        profile = simulate_profile(seed + name, points=40_000).spectrum
        np.savetxt(folder / f"{name}.txt", np.column_stack([profile.mz, profile.intensity]))
    (folder / "bad.mgf").write_text("BEGIN IONS\n900 many\nEND IONS\n")
    (folder / "odd.mgf").write_text("800 1\nBEGIN IONS\n900 1\n1000 2\nEND IONS\n")
    return folder


def reading(inputs, caplog, monkeypatch, client=None):
    """All that reading gives and reports, and the files that this process had to read itself."""
    errors, here, items = [], [], reader.items_of
    caplog.clear()
    with monkeypatch.context() as patched, dask.on_cluster(client and client.scheduler.address):
        patched.setattr(reader, "items_of", lambda found: here.append(found) or items(found))
        picked = reader.read(inputs, errors.append, partial(as_peak_list, settings=Settings()))
        spectra = [(s.name, s.source, s.sample, s.mz.tolist()) for s in picked]
    warnings = sorted(r.getMessage() for r in caplog.records if r.name == "speclib")
    return (spectra, list(map(str, errors)), warnings), here


def test_workers_read_shared_files_and_report_them_alike(client, tmp_path, caplog, monkeypatch):
    inputs = [write_files(tmp_path / "run"), tmp_path / "absent.txt"]
    expected, _ = reading(inputs, caplog, monkeypatch)
    assert list(map(len, expected)) == [3, 2, 1]
    assert reading(inputs, caplog, monkeypatch, client) == (expected, [])


def test_workers_read_real_files_of_every_format_alike(client, data, caplog, monkeypatch):
    expected, everything = reading(data / "formats", caplog, monkeypatch)
    found, here = reading(data / "formats", caplog, monkeypatch, client)
    assert found == expected and len(here) < len(everything) / 4


@pytest.mark.parametrize("theirs", ["absent", "stale"])
def test_the_command_reads_what_workers_lack(client, tmp_path, caplog, monkeypatch, theirs):
    # A relative path leads elsewhere for workers in another folder, as on another machine.
    ours = write_files(tmp_path / "command" / "run")
    (tmp_path / "workers").mkdir()
    if theirs == "stale":  # of the same size and time, with one other digit
        copy = shutil.copytree(ours, tmp_path / "workers" / "run") / "odd.mgf"
        copy.write_text(copy.read_text().replace("900", "901"))
        shutil.copystat(ours / "odd.mgf", copy)
    client.run(os.chdir, tmp_path / "workers")
    monkeypatch.chdir(ours.parent)
    expected, _ = reading("run", caplog, monkeypatch)
    found, here = reading("run", caplog, monkeypatch, client)
    assert found == expected and "run/odd.mgf" in [file.path for file in here]


def test_the_command_reads_archives_and_long_peak_lists(client, tmp_path, caplog, monkeypatch):
    folder = write_files(tmp_path / "run")
    with zipfile.ZipFile(folder / "packed.zip", "w") as packed:
        packed.write(folder / "0.txt", "inside.txt")
    (folder / "long.mgf").write_text(f"BEGIN IONS\nTITLE={'x' * 5000}\n900 1\nEND IONS\n" * 900)
    (folder / "large.txt").write_text((folder / "0.txt").read_text().replace(" ", " " * 70))
    expected, _ = reading(folder, caplog, monkeypatch)
    found, here = reading(folder, caplog, monkeypatch, client)
    assert found == expected
    assert [file.stem for file in here] == ["long", "inside"]


def test_an_index_and_a_digest_go_to_each_worker_once(client, monkeypatch):
    lab, settings = Lab(150, 300, seed=8), Settings()
    peaks = PeakLists.of(list(lab.run(1100).spectra()))
    index = Index(Entries.single(peaks), measure_named("cosine", settings))
    pmf, few = ProteinSearch(lab.proteins, settings), peaks.part(0, 200)
    expected = index.search(peaks, 3), pmf.search(few, np.ones(200, bool), 1)
    sent, submit = [], Client.submit

    def noting(self, function, *arguments, **options):
        sent.append((function.__name__, options.get("workers"), arguments[-1]))
        return submit(self, function, *arguments, **options)

    monkeypatch.setattr(Client, "submit", noting)
    with dask.on_cluster(client.scheduler.address):
        for _ in range(3):
            assert all(map(np.array_equal, index.search(peaks, 3), expected[0]))
        hits = pmf.search(few, np.ones(200, bool), 1)
        assert [h.score for row in hits for h in row] == [h.score for r in expected[1] for h in r]
        wholes = [len(content) for name, _, content in sent if name == "asarray"]
        blocks = [len(content) for name, _, content in sent if name == "_apply"]
        copies = sorted(workers[0] for name, workers, _ in sent if name == "loads")
        assert len(wholes) == 2 and copies == sorted(2 * list(client.nthreads()))
        assert len(blocks) == 3 * 3 + 4 and max(blocks) < wholes[0] / 2
        del index
        gc.collect()
        assert not work.cluster.get()._shipments  # so the workers' memory is freed


def test_workers_clean_alike(client):
    peaks = PeakLists.of(list(Lab(50, 50, seed=1).run(4200).spectra()))
    expected = cleaning.clean(peaks, Settings())
    with dask.on_cluster(client.scheduler.address), patch.object(cleaning, "_Marks", None):
        cleaned = cleaning.clean(peaks, Settings())  # which this process can no longer do
    assert np.array_equal(cleaned.noise, expected.noise)
    assert np.array_equal(cleaned.calibration.slope, expected.calibration.slope)


def test_a_result_may_take_longer_to_arrive_than_a_roll_call(client, monkeypatch):
    monkeypatch.setattr(dask, "_ROLL_CALL", 0.002)
    with dask.on_cluster(client.scheduler.address):
        assert work.shipped(partial(np.ones))(5_000_000).sum() == 5_000_000
