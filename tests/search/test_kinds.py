import subprocess
import sys
from dataclasses import replace

import pytest

from speclib import Library
from speclib.ingest.jobs.kind import Job
from speclib.search import kinds
from speclib.search.latest import Latest
from speclib.settings import PRESETS, Settings


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_has_a_kind(preset):
    expected = {"msms": kinds.TANDEM, "pmf": kinds.PROTEINS}.get(preset, kinds.ORGANISMS)
    assert kinds.kind_of(Settings.of(preset=preset)) is expected


def test_choosing_a_kind_loads_neither_jobs_nor_searchers():
    code = "import sys, speclib.search.latest; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "speclib.search.kinds" in loaded
    assert not {"numba", "duckdb", "speclib.search.searcher"} & set(loaded)


def test_a_new_kind_brings_its_own_check_and_job(tmp_path, monkeypatch):
    organisms = replace(
        kinds.PROTEINS,
        accepts=lambda spectrum: len(spectrum) > 2,
        extra_jobs=(Job("tree", ("cluster",), lambda db, settings: {"leaves": 1}),),
    )
    monkeypatch.setitem(kinds._KINDS, "proteins", organisms)
    (tmp_path / "a.mgf").write_text(
        "BEGIN IONS\nTITLE=rich\n1000 5\n1200 6\n1400 7\nEND IONS\n"
        "BEGIN IONS\nTITLE=poor\n1000 5\nEND IONS\n"
    )
    library = Library(tmp_path / "library.duckdb")
    report = library.build(tmp_path / "a.mgf")
    assert report.jobs == ["clean", "cluster", "identify", "tree"]
    assert library.sql("SELECT name FROM spectra") == [{"name": "rich"}]
    assert library.build().jobs == []
    assert Latest(library.path).kind() is organisms
