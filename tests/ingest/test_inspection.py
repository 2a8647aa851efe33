import json

import numpy as np
import pytest

import speclib
from speclib import Library, Spectrum
from speclib.simulation.profiles import simulate_profile
from tests.builders import write_mgf


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    path, spectrum = tmp_path_factory.mktemp("raw") / "raw.txt", simulate_profile(0).spectrum
    np.savetxt(path, np.column_stack([spectrum.mz, spectrum.intensity]))
    return path


def test_inspect_shows_spectra_as_read(cli, raw, tmp_path):
    listed = write_mgf(
        tmp_path / "a.mgf", [Spectrum([900, 800], [1, 2], "a"), Spectrum([], name="b")]
    )
    profile, first, empty = json.loads(cli("inspect", raw, listed, "--format", "json").stdout)
    assert (profile["spectrum"], profile["kind"], profile["points"]) == ("raw", "profile", 100_000)
    assert [first[name] for name in ("kind", "min_mz", "max_mz", "intensity_sum")] == [
        "centroid",
        800,
        900,
        3,
    ]
    assert (empty["points"], empty["min_mz"], empty["intensity_sum"]) == (0, None, 0)


def test_a_library_stores_the_peaks_that_peaks_lists_once(raw, tmp_path, caplog):
    library = Library(tmp_path / "new.duckdb")
    library.build(raw, label="raw")
    stored = library.sql("SELECT mz_as_read AS mz, intensity, signal_to_noise, mz_error FROM peaks")
    assert stored == [
        {name: row[name] for name in stored[0]} for row in speclib.peaks(raw, isotopes=True)
    ]
    assert library.search(raw)[0]["identified"]
    assert library.ingest(raw, min_snr=20).added == 0
    assert "picked with other settings" in caplog.text


def test_the_plot_shows_each_stage_and_keeps_names_as_text(cli, raw, tmp_path):
    peaks = Spectrum([842.5094, 1002.55, 1003.553], [9, 9, 5], "<a href='x'>me</a>")
    listed = write_mgf(tmp_path / "a.mgf", [peaks])
    rows = speclib.peaks([listed, raw])
    assert [(row["mz"], row["noise"]) for row in rows[:2]] == [
        (842.5094, "trypsin"),
        (1002.55, None),
    ]
    figure = rows.figure()
    assert {trace.name for trace in figure.data} >= {"profile", "baseline", "picked", "removed"}
    assert figure.data[2].hovertext == ("trypsin", "isotope")
    assert figure.layout.annotations[0].text == "&lt;a href='x'&gt;me&lt;/a&gt;"
    cli("peaks", listed, "--plot", tmp_path / "plot.html")
    assert "<script src=" not in (tmp_path / "plot.html").read_text(encoding="utf-8")
