import pytest
from pyteomics import mass

from speclib import Spectrum, read
from speclib.ingest.export import write as export

PEPTIDES = ["AEFVEVTK", "LVNELTEFAK", "HLVDEPQNLIK", "LGEYGFQNALIVR"]
PROTONATED = [mass.calculate_mass(sequence=each, charge=1) for each in PEPTIDES]
LAYOUTS = {
    "bare": "COM=Digest, mass\n; a comment\n{0}\n{1}\n! another\n",
    "headed": "{0}\nmz intensity\n{1}\n",
    "mgf": "{0}\nBEGIN IONS\n{1}\nEND IONS\n",
}


def listed(charge=0, average=False):
    """Return the peaks as pyteomics calculates them."""
    masses = (mass.calculate_mass(sequence=each, average=average) for each in PEPTIDES)
    return "\n".join(f"{(each + charge * 1.00727647) / (abs(charge) or 1)} 10" for each in masses)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("line", "charge"),
    [
        ("CHARGE=Mr", 0),
        ("charge = MR", 0),
        ("CHARGE=1+", 1),
        ("CHARGE=1-", -1),
        ("CHARGE=M-H-", -1),
    ],
)
def test_masses_become_protonated(write, caplog, layout, line, charge):
    (spectrum,) = read(write(LAYOUTS[layout].format(line, listed(charge))))
    assert spectrum.mz == pytest.approx(PROTONATED, abs=1e-5)
    assert "title" not in caplog.text
    assert "CHARGE" not in caplog.text


@pytest.mark.parametrize(
    "title", ["Spot 12", "Spot", "Mass list", "mz intensity", "Gel 2\nSpot 12"]
)
def test_a_line_above_the_parameters(write, title):
    (spectrum,) = read(write(f"{title}\nCHARGE=Mr\n{listed()}"))
    assert spectrum.mz == pytest.approx(PROTONATED, abs=1e-5)


@pytest.mark.parametrize(
    "lines",
    [
        "818.4 seq(N-AC) comp(*[H])\n839.3\n886.4\n",
        "818.4\n839.3\tSEQ(N-AC)\n886.4 tag(100.1,AC,274.1)\n",
        "818.4 5 comp(*[H])\n839.3 6 ions(b-100,200)\n886.4 7 seq(C-K)\n",
        '818.4,5,"ions(b-100,200)"\n839.3,6\n886.4,7\n',
    ],
)
def test_a_mass_with_qualifiers_is_read(write, caplog, lines):
    (spectrum,) = read(write(lines))
    assert spectrum.mz.tolist() == [818.4, 839.3, 886.4]
    (message,) = caplog.messages
    assert "qualifiers" in message


def test_a_list_of_doubly_charged_ions(write):
    (spectrum,) = read(write(f"CHARGE=2+\n{listed(2)}"))
    assert spectrum.mz == pytest.approx(PROTONATED, abs=1e-5)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_average_masses_become_monoisotopic(write, caplog, layout):
    (spectrum,) = read(write(LAYOUTS[layout].format("MASS=Average\nCHARGE=Mr", listed(0, True))))
    assert spectrum.mz == pytest.approx(PROTONATED, rel=1e-4)
    assert "estimates" in caplog.text


def test_a_spreadsheets_quotes_and_separators(write):
    (spectrum,) = read(write('CHARGE=Mr,\n"MODS=A (C),B (M)",\nMODS=C,\n1000.5,2\n1100.5,3\n'))
    assert spectrum.mz[0] == pytest.approx(1001.507276)
    assert spectrum.parameters == (("MODS", "A (C),B (M),C"),)


def test_a_precursors_charge_leaves_its_fragments_alone(write):
    block = "BEGIN IONS\nPEPMASS=900\nCHARGE={}\n100.5 1\nEND IONS\n"
    negative, neutral = read(write(block.format("1-") + block.format("Mr")))
    assert (negative.precursor_mz, negative.charge, negative.mz[0]) == (900, -1, 100.5)
    assert (neutral.precursor_mz, neutral.mz[0]) == (pytest.approx(901.007276), 100.5)


def test_our_own_export_is_not_converted(tmp_path):
    export(tmp_path / "a.mgf", [Spectrum([900.5], [1], charge=-1)])
    (spectrum,) = read(tmp_path / "a.mgf")
    assert (spectrum.mz[0], spectrum.charge) == (900.5, -1)


def test_what_is_ignored_is_named_once_for_many_files(write, caplog):
    content = "COM={}\nCLE=Lys-C\nSEG=40\nCHARGE=1+ and 2+\nMASS=heavy\n900.5\n1000.5\n"
    spectra = list(read([write(content.format(name), f"{name}.txt") for name in "abc"]))
    assert spectra[0].mz.tolist() == [900.5, 1000.5]
    charge, kind, others = caplog.messages
    assert "a.txt and 2 more: CHARGE=1+ and 2+ is ignored" in charge
    assert "MASS=heavy is ignored" in kind
    assert "CLE (use --enzyme); SEG (use --protein-mass); COM (no such option)" in others


def test_the_header_of_a_joined_file_replaces_the_one_before(write):
    block = "IT_MODS={}\nBEGIN IONS\nIT_MODS=Z\n100.5 1\nEND IONS\n"
    spectra = read(write(block.format("A") + block.format("B")))
    assert [dict(each.parameters)["IT_MODS"] for each in spectra] == ["A,Z", "B,Z"]


def ions(write, lines):
    (spectrum,) = read(write(f"BEGIN IONS\nPEPMASS=500\n{lines}\n100 1\nEND IONS\n"))
    return spectrum


@pytest.mark.parametrize(
    "lines",
    [
        *(f"SEQ={each}" for each in ["N-ACD", "b-acd", "C-K", "*-AC", "AC[DE]K", "[ILM]ACK"]),
        "SEQ=ACD\nSEQ=EFK",
        "COMP=2[H]0[M]",
        "TAG=1004.1,LSADTG,1548.5",
        "ETAG=1004.1,LSADTG,1548.5",
    ],
)
def test_a_qualifier_is_no_peptide(write, caplog, lines):
    assert ions(write, lines).peptide is None
    assert f"ignored: {lines.partition('=')[0]}" in caplog.text


@pytest.mark.parametrize(
    ("written", "peptide"),
    [
        ("NACD", "NACD"),
        ("NACD\nSEQ=NACD", "NACD"),
        ("AC[CAM]K", "AC[Carbamidomethyl]K"),
        ("[Acetyl]-ACK", "[Acetyl]-ACK"),
        ("*..*", None),
    ],
)
def test_a_librarys_sequence_is_no_qualifier(write, caplog, written, peptide):
    assert ions(write, f"SEQ={written}").peptide == peptide
    assert not caplog.text
