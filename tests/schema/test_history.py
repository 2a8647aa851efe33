import duckdb

from speclib import Library
from speclib.ingest.export.text import mgf
from speclib.spectra.spectrum import Spectrum
from tests.speclib.cleaning.test_collagen import COW


def test_queries_are_calibrated_as_the_library_was_until_its_next_build(tmp_path):
    bone = Spectrum(COW * 1.0003, name="bone")
    (tmp_path / "bone.mgf").write_text("".join(mgf([bone])))
    path = tmp_path / "bones.duckdb"
    Library(path).build(tmp_path / "bone.mgf", preset="zooms", calibrants="trypsin")
    # This leaves a library that was built when trypsin was the preset's default.
    with duckdb.connect(path) as db:
        db.execute("DELETE FROM stored_settings WHERE name = 'calibrants'")
    for calibrated in (False, True):
        library = Library(path)
        assert [row["calibrated"] for row in library.sql("FROM spectra")] == [calibrated]
        [hit] = library.search([bone], against="spectra", measure="cosine")
        assert hit["matched_peaks"] == len(COW)
        library.build()
