import pytest
from pyteomics import mass

from speclib import Spectrum, read
from speclib.ingest.export import write

ION = "MS:1003270|proforma peptidoform ion notation"
# Our peptide, its charge, what the PSI's reader calls it, and the mass of its modifications.
IONS = [
    ("PEPTIDEK", 2, "PEPTIDEK", 0),
    ("AC[Carbamidomethyl]M[Oxidation]K", 3, "AC[Carbamidomethyl]M[Oxidation]K", 73.016379),
    ("[Acetyl]-AS[+79.9663]K", 1, "[Acetyl]-AS[Phospho]K", 121.976896),
    ("[Carbamyl]-AGK", 2, "A[Carbamyl]GK", 43.005814),
    ("AGF-[Amidated]", 2, "AGF[Amidated]", -0.984016),
    ("Q[Gln->pyro-Glu]AK", 2, "Q[Gln->pyro-Glu]AK", -17.026549),
    ("E[Glu->pyro-Glu]AK", 2, "E[Glu->pyro-Glu]AK", -18.010565),
    ("AGK[Label:13C(6)15N(2)]", 2, "AGK[13C6-15N2]", 8.014199),
    ("AUM[Oxidation]K", 2, "AUM[Oxidation]K", 15.994915),
    ("AM[Oxidation]K", -2, "AM[Oxidation]K", 15.994915),
]


def ion(peptide, charge, name="cluster 1"):
    about = {"precursor_mz": 500.5, "charge": charge, "peptide": peptide, "label": peptide}
    return Spectrum([200.0], [1], name, **about)


def psi_entries(path):
    from mzspeclib import SpectrumLibrary
    from psims.controlled_vocabulary.controlled_vocabulary import obo_cache

    obo_cache.use_remote = False
    return list(SpectrumLibrary(filename=str(path)))


@pytest.mark.filterwarnings("ignore:.*not found in the known MSP modification")
@pytest.mark.parametrize("ending", ["msp", "mzspeclib.txt", "mzspeclib.json"])
def test_the_psis_reader_finds_peptide_charge_and_mass(tmp_path, ending):
    write(tmp_path / f"a.{ending}", [ion(peptide, charge) for peptide, charge, *_ in IONS])
    entries = psi_entries(tmp_path / f"a.{ending}")
    for entry, (peptide, charge, theirs, added) in zip(entries, IONS, strict=True):
        analyte = entry.analytes["1"]
        form = analyte.get_attribute(ION).partition("/")[0]
        assert form == (theirs if ending == "msp" else peptide)
        assert entry.precursor_charge == charge
        residues = analyte.get_attribute("MS:1000888|stripped peptide sequence")
        neutral = mass.calculate_mass(sequence=residues) + added
        assert analyte.mass == pytest.approx(neutral, abs=1e-4)
        with_protons = pytest.approx(neutral + charge * 1.007276, abs=1e-4)
        assert analyte.get_attribute("MS:1003243|adduct ion mass") == with_protons


def test_an_entry_is_written_as_nists_own(tmp_path):
    write(tmp_path / "a.msp", [ion("AAAAC[Carbamidomethyl]ALTPGPLADLAAR", 2)])
    name, weight, *rest = (tmp_path / "a.msp").read_text().splitlines()
    assert name == "Name: AAAACALTPGPLADLAAR/2"
    assert float(weight.removeprefix("MW: ")) == pytest.approx(1710.9076, abs=0.02)
    assert {"Mods=1/4,C,Carbamidomethyl", "Parent=500.5"} <= set(" ".join(rest).split())


def test_all_comes_back_and_what_others_miss_is_said(tmp_path, caplog):
    hard = [("AK[+1.234]", 2), ("[TMT6plex]-K[TMT6plex]A", 2), ("AM[Oxidation]K", None)]
    spectra = [ion(*each[:2], name=f"AK/2 é{i}") for i, each in enumerate([*hard, *IONS])]
    write(tmp_path / "a.msp", spectra)

    def identities(spectra):
        return [(each.name, each.peptide, each.label, each.charge) for each in spectra]

    assert identities(read(tmp_path / "a.msp")) == identities(spectra)
    assert "cannot name: 1" in caplog.text
    assert "one residue or terminus: 1" in caplog.text
    assert (tmp_path / "a.msp").read_text().startswith("Name: modified AK/2")


def test_an_edited_name_stands(tmp_path):
    path = tmp_path / "a.msp"
    write(path, [ion("PEPTIDEK", 2)])
    path.write_text(path.read_text().replace("Name: PEPTIDEK/2", "Name: mine"))
    assert read(path)[0].name == "mine"
