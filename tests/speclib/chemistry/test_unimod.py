import gzip
import subprocess
import sys

import pytest
from pyteomics import mass

from speclib.chemistry.modifications import Modification
from speclib.chemistry.names import KNOWN, mod_mass
from speclib.chemistry.peptides import Peptide
from speclib.chemistry.unimod import bundled, unimod


def entries():
    return {key: entry for key, entry in unimod().by_name.items() if key.startswith("unimod:")}


def test_every_entry_is_taken_by_name_and_number_and_survives_being_written():
    listed = gzip.decompress(bundled("unimod_tables.xml.gz").read_bytes())
    assert len(entries()) == listed.count(b"<modifications_row") >= 1574
    for number, entry in entries().items():
        for written in (entry.name, entry.name.swapcase(), number.upper()):
            mod = Modification.parse(f"{written} (N-term K)")
            assert (mod.name, mod.mass) == (entry.name, entry.mass)
            assert str(Peptide.parse(f"AK[{written}]R")) == f"AK[{entry.name}]R"
        usual = Modification.parse(entry.name)
        assert Modification.parse(str(usual)) == usual


def test_every_composition_has_its_entrys_mass_by_the_atoms_of_pyteomics():
    def atom_mass(atom):
        element = atom.lstrip("0123456789")
        return mass.nist_mass[element][int(atom.removesuffix(element) or 0)][0]

    for entry in entries().values():
        total = sum(atom_mass(atom) * count for atom, count in entry.atoms.items())
        assert total == pytest.approx(entry.mass, abs=2e-3), entry.name


def test_the_everyday_masses_are_unimods():
    for name, (own, _) in KNOWN.items():
        assert unimod().by_name[name.lower()][:2] == (name, own)


@pytest.mark.parametrize(
    ("written", "meaning", "shift"),
    [
        ("GG", "GG (K)", 114.0429),
        ("glygly (K)", "GG (K)", 114.0429),
        ("Trimethyl", "Trimethyl (K)", 42.0470),
        ("TMT (N-term)", "TMT (N-term)", 224.1525),
        ("TMT10plex (Any N-term)", "TMT6plex (N-term)", 229.1629),
        ("Deamidation", "Deamidated (NQ)", 0.9840),
        ("Phosphorylation (ST)", "Phospho (ST)", 79.9663),
        ("UNIMOD:35", "Oxidation (M)", 15.9949),
        ("Label:13C(6)15N(2)", "Label:13C(6)15N(2) (K)", 8.0142),
        ("Label:13C(6)(R)", "Label:13C(6) (R)", 6.0201),
        ("Label:18O(2) (C-term)", "Label:18O(2) (C-term)", 4.0085),
        ("Met-loss (Protein N-term M)", "Met-loss (Protein N-term M)", -131.0405),
        ("Pyro_glu (N-term E)", "Glu->pyro-Glu (N-term E)", -18.0106),
        ("Pyro_glu (N-term Q)", "Gln->pyro-Glu (N-term Q)", -17.0265),
        ("acetyl", "Acetyl (Protein N-term)", 42.0106),
        ("8.014@K", "+8.014 (K)", 8.014),
    ],
)
def test_modifications_as_people_write_them(written, meaning, shift):
    mod = Modification.parse(written)
    assert str(mod) == meaning
    assert mod.mass == pytest.approx(shift, abs=1e-4)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("Oxidaton (M)", "did you mean Oxidation"),
        ("Trimetyl", "did you mean Trimethyl"),
        ("UNIMOD:99999", "is not known"),
        ("Pyro_glu (N-term EQ)", "a mass for each residue"),
        ("+16", "say where"),
    ],
)
def test_a_modification_is_refused_with_its_cause(written, message):
    with pytest.raises(ValueError, match=message):
        Modification.parse(written)


def test_a_label_that_unimod_lacks_is_read_by_its_isotopes():
    assert mod_mass("Label:2H(12)13C(4)") == pytest.approx(12 * 1.0062767 + 4 * 1.0033548)


def run(code, folder):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_no_vocabulary_reaches_for_the_network_or_writes_or_changes_pyteomics(tmp_path):
    # The attempt ends the process, because both libraries would catch an error and carry on.
    code = """
import os, socket
def refuse(*args, **options): os._exit(9)
socket.getaddrinfo = socket.socket.connect = socket.socket.connect_ex = refuse
from speclib.chemistry.peptides import as_peptide
for tag in "GG", "MOD:00046", "X:DSS", "RESID:AA0037", "GNO:G59626AS", "Glycan:Hex", "half cystine":
    assert as_peptide(f"[{tag}]?A(SK)[{tag}]R"), tag
for tag in "nonsense", "CHEBI:1", "MOD:99999", "X:MS:1", "M:UO:1", "RESID:AA9999", "G:G00000XX":
    assert not as_peptide(f"[{tag}]?A(SK)[{tag}]R"), tag
from psims import obo_cache
from pyteomics import proforma
assert obo_cache.use_remote and not obo_cache.enabled
for kind in "Unimod", "PSIMod", "XLMOD", "Resid", "GNOme":
    assert getattr(proforma, f"{kind}Modification").resolver._database is None
"""
    run(code, tmp_path)
    assert not list(tmp_path.iterdir())


def test_everyday_commands_load_no_vocabulary(tmp_path):
    (tmp_path / "p.fasta").write_text(">P1\nMKWVTFISLLLLFSSAYSRGVFRRDTHKSEIAHRFKDLGEEHFK\n")
    (tmp_path / "a.txt").write_text("".join(f"{900 + 97.3 * k} 100\n" for k in range(15)))
    code = """
import sys
from speclib.chemistry.unimod import unimod
from speclib.cli import main
fasta = "a.txt --fasta p.fasta"
for line in "--help", f"build l.db {fasta}", "search l.db a.txt", f"pmf {fasta}":
    try:
        main(line.split())
    except SystemExit as end:
        assert not end.code, line
assert not {"pyteomics", "psims"} & set(sys.modules)
assert not unimod.cache_info().currsize
"""
    run(code, tmp_path)
