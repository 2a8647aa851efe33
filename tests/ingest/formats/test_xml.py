import base64
import zlib

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from psims.mzml import binary_encoding
from pyteomics import mzxml

from speclib import InputError, read
from speclib.ingest.files import markup, source
from speclib.ingest.formats import arrays, numpress


def array(role, content, compression="MS:1000576"):
    terms = "".join(f'<cvParam accession="{a}"/>' for a in (role, "MS:1000523", compression))
    text = base64.b64encode(content).decode()
    return f"<binaryDataArray>{terms}<binary>{text}</binary></binaryDataArray>"


def spectrum(number, mz=(900.5, 1000.25), stated=2, inside=""):
    content = np.array(mz).tobytes()
    both = array("MS:1000514", content) + array("MS:1000515", content)
    return f'<spectrum id="scan={number}" defaultArrayLength="{stated}">{inside}{both}</spectrum>\n'


def mzml(*spectra, before=""):
    return f'<?xml version="1.0" encoding="ISO-8859-1"?>{before}\n<mzML>\n{"".join(spectra)}</mzML>'


def test_a_bad_spectrum_costs_only_itself_and_gives_its_line(write):
    errors = []
    path = write(mzml(spectrum(1), spectrum(2, stated=3), spectrum(3)), "run.mzML")
    assert [s.name for s in read(path, on_error=errors.append)] == ["run:1", "run:3"]
    assert [(error.line, "should hold 3" in error.cause) for error in errors] == [(4, True)]


def test_spectra_before_a_cut_are_kept(write):
    errors = []
    path = write(mzml(spectrum(1), spectrum(2), spectrum(3))[:-40])
    assert len(read(path, on_error=errors.append)) == 2
    assert "cut short" in errors[0].cause


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_titles_survive_any_encoding_whatever_is_declared(write, encoding):
    title = '<cvParam accession="MS:1000796" value="Süd &amp; 1"/>'
    assert read(write(mzml(spectrum(1, inside=title)).encode(encoding)))[0].name == "Süd & 1"


def test_entities_are_refused(write):
    declared = '<!DOCTYPE mzML [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>'
    with pytest.raises(InputError, match="entities"):
        read(write(mzml(spectrum("&b;"), before=declared)))


def test_limits(write, monkeypatch):
    with pytest.raises(InputError, match="nested deeper"):
        read(write(mzml("<a>" * 100)))
    many = "".join(f'<cvParam accession="{number}"/>' for number in range(1001))
    with pytest.raises(InputError, match="limit of 1,000 terms"):
        read(write(mzml(f"<referenceableParamGroup>{many}</referenceableParamGroup>")))
    monkeypatch.setattr(arrays, "MAX_ARRAY_BYTES", 160)
    packed = array("MS:1000514", zlib.compress(bytes(10_000)), "MS:1000574")
    with pytest.raises(InputError, match="limit of"):
        read(write(mzml(f"<spectrum>{packed}</spectrum>")))
    monkeypatch.setattr(markup, "MAX_ELEMENT", 1000)
    with pytest.raises(InputError, match="limit of"):
        read(write(mzml("<spectrum>" + "A" * 3_000_000)))


def test_what_a_file_says_of_its_spectra(data):
    ms1, ms2, _, spot = read(data / "formats/mzml/tiny.pwiz.1.1.mzML")
    assert (ms1.kind, ms1.ms_level, ms1.retention_time) == ("centroid", 1, pytest.approx(353.43))
    assert (ms2.kind, ms2.ms_level, ms2.precursor_mz, ms2.charge) == ("profile", 2, 445.34, 2)
    assert spot.name == "tiny.pwiz.1.1:A1,42x42,4242x4242"
    second = read(data / "formats/mzdata/MzDataFile_1.mzData")[1]
    assert (second.precursor_mz, second.charge, second.retention_time) == (1.2, 2, 120)


@pytest.mark.parametrize("name", ["pyteomics_test", "microscans", "matchms_testdata"])
def test_every_mzxml_scan_agrees_with_pyteomics(data, name):
    path = data / f"formats/mzxml/{name}.mzXML"
    with mzxml.read(str(path)) as scans:
        for ours, theirs in zip(read(path), scans, strict=True):
            assert np.array_equal(ours.mz, np.sort(theirs["m/z array"]))
            assert ours.retention_time == pytest.approx(60 * theirs["retentionTime"])
            assert ours.precursor_mz == theirs.get("precursorMz", [{}])[0].get("precursorMz")


@pytest.mark.parametrize("name", ["linear_slof", "linear_slof_zlib", "linear_pic"])
def test_numpress_gives_what_was_packed(data, name):
    folder = data / "formats/mzml"
    plain = read(folder / "numpress_reference_plain.mzML")
    for ours, truth in zip(read(folder / f"numpress_{name}.mzML"), plain, strict=True):
        assert ours.mz == pytest.approx(truth.mz, rel=1e-6)
        assert ours.intensity == pytest.approx(truth.intensity, rel=1e-3, abs=0.51)


@given(st.sampled_from(["linear", "pic", "slof"]), st.binary(max_size=40))
def test_damaged_numpress_never_reads_past_its_end(code, packed):
    try:
        assert len(numpress.decode(code, packed)) <= 2 * len(packed)
    except ValueError as error:
        assert str(error)


def test_an_mmass_document_without_a_profile_gives_its_peaks(write):
    peaks = '<peak mz="900.5" intensity="12" baseline="2"/><peak mz="800" intensity="5"/>'
    text = f"<mSD><description><title>B7</title></description><peaklist>{peaks}</peaklist></mSD>"
    (found,) = read(write(text))
    assert (found.name, found.mz.tolist(), found.intensity.tolist()) == (
        "B7",
        [800, 900.5],
        [5, 10],
    )


@pytest.mark.parametrize(
    ("value", "unit"),
    [
        (90_000, 'unitAccession="UO:0000028"'),
        (90_000, 'unitName="Milliseconds"'),
        (9e7, 'unitAccession="UO:0000029" unitName="microsecond"'),
        (1.5, 'unitAccession="MS:1000038"'),
        (0.025, 'unitAccession="UO:0000032"'),
        (90, ""),
    ],
)
def test_times_are_read_in_their_unit(write, value, unit):
    time = f'<cvParam accession="MS:1000016" value="{value}" {unit}/>'
    assert read(write(mzml(spectrum(1, inside=time))))[0].retention_time == pytest.approx(90)


def test_a_time_in_an_unknown_unit_is_left_out_with_one_warning(write, caplog):
    time = '<cvParam accession="MS:1000016" value="3" unitName="volt"/>'
    spectra = read(write(mzml(spectrum(1, inside=time), spectrum(2, inside=time))))
    assert [s.retention_time for s in spectra] == [None, None]
    assert caplog.text.count("'volt'") == 1


@pytest.mark.parametrize(
    ("escaped", "name"),
    [
        ("_x0030__A1_x002f_1_x002F_1SLin", "0_A1/1/1SLin"),
        ("S_x00c3__x00bc_d_x0020_S_x00fc_d", "Süd Süd"),
        ("a_x005f_x002f_", "a_x002f_"),
        ("a_x0000_b_xd800_", "a_x0000_b_xd800_"),
    ],
)
def test_names_lose_their_escapes(write, escaped, name):
    title = f'<cvParam accession="MS:1000796" value="{escaped}"/>'
    by_id = spectrum(0).replace("scan=0", escaped)
    by_spot = spectrum(0).replace("id=", f'spotID="{escaped}" id=')
    spectra = read(write(mzml(by_id, by_spot, spectrum(3, inside=title)), "run.mzML"))
    assert [s.name for s in spectra] == [f"run:{name}", f"run:{name}", name]


def read_masses(write, content, compression, bits=64):
    packed = array("MS:1000514", content, compression)
    packed = packed.replace("MS:1000523", "MS:1000521") if bits == 32 else packed
    return read(write(mzml(f"<spectrum>{packed}</spectrum>")))[0].mz


@pytest.mark.parametrize("bits", [32, 64])
@pytest.mark.parametrize(
    ("compression", "method"),
    [("MS:1003088", "none"), ("MS:1003089", "delta"), ("MS:1003090", "linear")],
)
def test_truncated_and_predicted_arrays_give_what_psims_packed(write, compression, method, bits):
    mz = np.linspace(45, 140, 3000) ** 2
    stored = binary_encoding.encode_array_direct(mz, method, np.dtype(f"<f{bits // 8}").type)
    ours = read_masses(write, zlib.compress(stored.tobytes()), compression, bits)
    undo = getattr(binary_encoding, f"{method}_predict", np.copy)
    assert np.array_equal(ours, undo(stored))
    assert ours == pytest.approx(mz, rel=1e-5 if bits == 32 else 1e-12)


@pytest.mark.parametrize(
    ("compression", "content"),
    [
        ("MS:1003780", "0000803f 00000040 00000040"),
        ("MS:1003781", "000000 000000 800000 3f4040"),
        ("MS:1003782", "1800000000000000 0200000000000000 0000 0000 8000 3f40 000101"),
        ("MS:1003784", "717272"),
    ],
)
def test_zstd_arrays_give_their_numbers(write, compression, content):
    packed = pa.compress(bytes.fromhex(content), "zstd", asbytes=True)
    assert read_masses(write, packed, compression, 32).tolist() == [1, 2, 2]
    with pytest.raises(InputError, match="damaged"):
        read_masses(write, packed[:-2], compression, 32)


def test_packed_arrays_count_against_the_limit_on_unpacking(write, monkeypatch):
    monkeypatch.setattr(source, "UNPACK_ALLOWANCE", 0)
    zeros = array("MS:1000514", pa.compress(bytes(1 << 20), "zstd", asbytes=True), "MS:1003780")
    with pytest.raises(InputError, match="unpacks to"):
        read(write(mzml(f"<spectrum>{zeros}</spectrum>")))


def test_a_trace_that_starts_below_zero_loses_those_points(write):
    times = np.arange(-20, 300) + 0.5
    axis = np.sign(times) * times**2 / 100
    mgf = "BEGIN IONS\n" + "".join(f"{mz} 5\n" for mz in axis) + "END IONS\n"
    for content in (mzml(spectrum(1, axis, stated=320)), mgf):
        assert read(write(content))[0].mz.tolist() == axis[20:].tolist()
    with pytest.raises(InputError, match="negative"):
        read(write(mzml(spectrum(1, (-900.5, 1000.25)))))
