import numpy as np
import pytest

from speclib import InputError, read

PEAKS = "<pklist><pk><absi>4</absi><mass>842.5</mass><s2n>20</s2n></pk></pklist>"
SPOT = "plate/0_A1/1/1SRef"


@pytest.fixture
def spot(write, tmp_path):
    def make(points=1000, kind="<i4", **changed):
        fields = {"TD": 1000, "DELAY": 40000, "DW": 20, "ML1": 4e5, "ML2": 250, "ML3": 0} | changed
        write("".join(f"##${key}= {value} \r\n" for key, value in fields.items()), f"{SPOT}/acqu")
        write(np.arange(points, dtype=kind).tobytes(), f"{SPOT}/fid")
        return tmp_path / "plate"

    return make


@pytest.mark.parametrize(
    ("raw", "export"), [("linear_serum", "A1-0_A1"), ("reflector_hpc", "hpc")], ids=["plain", "hpc"]
)
def test_masses_are_those_of_brukers_own_export(data, raw, export):
    (ours,) = read(data / "formats/bruker" / raw)
    (theirs,) = read(data / f"formats/mzxml/compassxport_{export}.mzXML")
    assert ours.mz[ours.intensity > 0] == pytest.approx(theirs.mz, rel=1e-6)


def test_a_spot_is_one_spectrum_named_by_its_path(spot, write, tmp_path):
    plate = spot(kind=">i4", BYTORDA=1)
    for name in ("pdata/1/peaklist.xml", "pdata/1/1r", "sptype", "../../../info"):
        write(PEAKS, f"{SPOT}/{name}")
    write(PEAKS, "plate/0_A2/1/1SRef/pdata/1/peaklist.xml")
    profile, listed = read(plate)
    assert (profile.name, profile.intensity[-1]) == ("0_A1/1/1SRef", 999)
    assert profile.mz[0] == pytest.approx(39750**2 * 4e5 / 1e12)
    assert (listed.name, listed.signal_to_noise.tolist()) == ("0_A2/1/1SRef", [20])
    assert [s.name for s in read([tmp_path / SPOT, tmp_path / SPOT / "fid"])] == [profile.name] * 2


def test_a_cubic_calibration_is_applied_and_named(spot, caplog):
    block = "<V1.0CTOF2CalibrationConstants 48 0.25 3884.9 1164157 6.17 -0.063 -34.4 2 V1.0C>"
    u = np.sqrt(read(spot(NTBCal=block, DW=2))[0].mz - 34.4)
    time = 3884.9 + (1e12 / 1164157) ** 0.5 * u + 6.17 * u**2 - 0.063 * u**3
    assert time == pytest.approx(40000 + 2 * np.arange(1000), abs=1e-6)
    assert "cubic" in caplog.text


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"points": 900}, "900 of 1,000"),
        ({"TD": 10**9}, "limit"),
        ({"ML1": "x"}, "ML1"),
        ({"ML1": 0}, "no rising masses"),
        ({"SPType": 2}, "LIFT"),
        ({"HPClUse": "yes", "HPClOrd": 3}, "HPC"),
        ({"NTBCal": "<V1.0CTOF9CalibrationConstants 1 2>"}, "CTOF9"),
    ],
)
def test_what_cannot_be_reproduced_is_refused_by_name(spot, write, fault, cause):
    with pytest.raises(InputError, match=cause):
        read(spot(**fault))
    write(PEAKS, f"{SPOT}/pdata/1/peaklist.xml")
    assert read(spot(**fault))[0].mz.tolist() == [842.5]


def test_backups_are_neither_read_nor_reported(spot, write):
    (clean,) = read(spot())
    copies = ("acqu.org", "ACQUS.ORG", "acqu~", "acqu - Copy (2)", "fid.bak", "Copy of fid")
    for name in (*copies, "sptype.old", "flex.par.bak", "pdata.bak/1/peaklist.xml"):
        write("##TITLE= old\n##$ML1= 1\n", f"{SPOT}/{name}")
    write("842.5 10\n", f"{SPOT}/fid.txt")
    profile, export = read(spot())
    assert (profile.mz.tolist(), export.mz.tolist()) == (clean.mz.tolist(), [842.5])


def test_a_fid_that_is_one_point_short_keeps_its_masses(spot, caplog):
    (whole,) = read(spot())
    (short,) = read(spot(points=999))
    assert (short.mz.tolist(), short.intensity[-1]) == (whole.mz[:-1].tolist(), 998)
    assert "999 of 1,000" in caplog.text
