from dataclasses import replace

import pytest

import speclib
from speclib import Library
from speclib.cleaning.recognition import beyond_doubt, misfit, signs_of
from speclib.settings import Settings
from speclib.simulation.organisms import simulate_collection, simulate_species
from tests.builders import cell_profile, fingerprint, write_mgf

CELLS = [spectrum for _, spectrum in simulate_collection(simulate_species(2, 2), 2, 2)]
DIGESTS = [fingerprint(seed, name=f"spot{seed}") for seed in range(300)]


def settings_of(library):
    return dict(tuple(row.values()) for row in library.sql("FROM stored_settings"))


@pytest.mark.parametrize(
    ("name", "chosen", "named"),
    [
        ("biotyping-mixtures/mixture_peaks.csv", "biotyping", "biotyping"),
        ("zooms/pampa_sheep", "zooms", "zooms"),
        ("zooms/bacollite", "zooms", "zooms"),
        ("msms/bsa/queries.mgf", "msms", "msms"),
        ("formats/mzxml/matchms_testdata.mzXML", None, "msms"),
        ("formats/bruker/linear_serum", None, "biotyping"),
        ("pmf-pirellula-plate/peaks.csv", None, None),
        ("pmf-known-proteins/myoglobin_500fmol_profile.csv.gz", None, None),
        ("lcms/small/LCMS-centroided.mzML.gz", None, None),
    ],
)
def test_real_sets_are_recognised(data, name, chosen, named):
    spectra = speclib.read(data / name)
    findings = beyond_doubt(signs_of(spectra)), misfit(spectra, Settings())
    assert [finding and finding.preset for finding in findings] == [chosen, named]


@pytest.mark.parametrize("precursor", [1, 1000, 5000])
def test_a_made_up_precursor_does_not_make_msms(precursor):
    spectra = [replace(spectrum, precursor_mz=precursor) for spectrum in DIGESTS[:20]]
    assert misfit(spectra, Settings()) is None


def test_the_preset_is_chosen_before_picking_and_other_settings_stay(tmp_path, caplog):
    profiles = [replace(cell_profile(seed), name=f"cell{seed}") for seed in range(3)]
    mgf = write_mgf(tmp_path / "cells.mgf", profiles)
    forgot, told = Library(tmp_path / "forgot.duckdb"), Library(tmp_path / "told.duckdb")
    forgot.ingest(mgf, tolerance="900ppm")
    assert "uses `--preset biotyping`" in caplog.text and caplog.text.count("is given as") == 1
    told.ingest(mgf, tolerance="900ppm", preset="biotyping")
    assert settings_of(forgot) == settings_of(told)
    peaks = "SELECT mz FROM stored_spectra ORDER BY name"
    assert list(forgot.sql(peaks)) == list(told.sql(peaks))


@pytest.mark.parametrize("order", [1, -1])
def test_a_few_cells_do_not_switch_an_archive_wherever_they_lie(tmp_path, caplog, order):
    cells = [replace(cell, name=f"{i}") for i, cell in enumerate(CELLS * 3)]
    library = Library(tmp_path / "library.duckdb")
    library.ingest(write_mgf(tmp_path / "all.mgf", (cells + DIGESTS)[::order]))
    assert settings_of(library) == {} and "--preset" not in caplog.text


def test_an_explicit_preset_is_obeyed_with_warnings_and_notes(tmp_path, caplog):
    library = Library(tmp_path / "library.duckdb")
    library.build(write_mgf(tmp_path / "cells.mgf", CELLS), preset="pmf")
    assert settings_of(library) == {"preset": "pmf"} and "`--preset biotyping`" in caplog.text
    caplog.clear()
    named = [row for row in library.search(CELLS, against="spectra") if row["identified"]]
    assert named and all("--preset biotyping" in row["note"] for row in named)
    assert caplog.text.count("`--preset biotyping`") == 1


def test_strange_queries_and_additions_are_warned_of(library, archive, tmp_path, caplog):
    rows = library.search(archive.batch.spectra()[:60])
    assert "--preset" not in caplog.text and not any(r["note"] for r in rows if r["identified"])
    library.search(CELLS)
    assert "Of the queries, 16 of 16" in caplog.text
    library.ingest(write_mgf(tmp_path / "cells.mgf", CELLS))
    assert "Of the new spectra, 16 of 16" in caplog.text and "preset" not in settings_of(library)
