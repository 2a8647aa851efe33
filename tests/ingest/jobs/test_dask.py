import os
import signal
import threading
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster

from benchmarks.measuring import write_archive
from speclib import Library, SpeclibError
from speclib.ingest.jobs import dask
from speclib.simulation.archive import Lab
from speclib.simulation.profiles import simulate_profile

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
            while "call" not in calls or calls["call"].state_counts["memory"] < 8:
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
