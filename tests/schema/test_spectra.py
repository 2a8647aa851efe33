import numpy as np

from speclib import Library
from speclib.ingest.export import text
from speclib.schema import spectra, store
from speclib.simulation.archive import Lab


def test_peaks_that_are_loaded_in_parts_are_whole_and_in_order(tmp_path, monkeypatch):
    monkeypatch.setattr("speclib.schema.bulk._BATCH", 7)
    monkeypatch.setattr("speclib.spectra.peaklists._PART", 11)
    given = Lab(5, 5).run(40).spectra()
    (tmp_path / "in.mgf").write_text("".join(text.mgf(given)))
    library = Library(tmp_path / "library.duckdb")
    library.build(tmp_path / "in.mgf")
    with store.reading(library.path) as db:
        ids, cleaned = spectra.load_own_cleaned(db)
        same_ids, calibrated = spectra.load_own_calibrated(db)
        signal = spectra.load_signal(db, 20)
    expected = sorted(given, key=spectra.checksum)
    assert cleaned.read.mz.tolist() == [mz for each in expected for mz in each.mz]
    assert cleaned.read.intensity.tolist() == [y for each in expected for y in each.intensity]
    assert np.array_equal(ids, same_ids) and np.array_equal(calibrated, cleaned.calibrated)
    for field, values in vars(cleaned.signal(20)).items():
        assert np.array_equal(getattr(signal, field), values)
