import gzip

import pytest
from pyteomics import fasta

from speclib.errors import InputError
from speclib.ingest.formats.fasta import read_fasta


@pytest.mark.parametrize(
    ("header", "accession", "description"),
    [
        ("sp|P1|NAME_HUMAN a protein", "P1", "NAME_HUMAN a protein"),
        ("sp|ALBU_BOVIN|", "ALBU_BOVIN", ""),
        ("gi|12|ref|NP_1.2| kinase", "NP_1.2", "kinase"),
        ("gi|12", "12", ""),
        ("pdb|1ABC|A chain", "1ABC_A", "chain"),
        ("rev_sp|P1|NAME", "rev_sp|P1|NAME", ""),
        (" WP_1.1\tkinase [E. coli]", "WP_1.1", "kinase [E. coli]"),
    ],
)
def test_headers(write, header, accession, description):
    assert read_fasta(write(f">{header}\nMKW\n")) == [(accession, description, "MKW")]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_untidy_sequences(write, caplog, end):
    content = "; note\n>a\n  1 mkw vt-f\n\n; note\nIS*LL*\n>empty\n>b\nPEPK".replace("\n", end)
    assert read_fasta(write(content)) == [("a", "", "MKWVTFISXLL"), ("b", "", "PEPK")]
    assert "line 7: no sequence" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("mz,intensity\n1,2\n", "not a FASTA"),
        (">a\n", "not a FASTA"),
        (">\nMKW\n", "no name"),
        (">a\nMKW>b\nMKW\n", "line 2: '>'"),
        (">a\nacgtacgtnnacgtacgt\n", "nucleotide"),
    ],
)
def test_refusals(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_fasta(write(content))


def test_a_proteome_agrees_with_pyteomics(data):
    path = data / "fasta/ecoli_k12_UP000000625.fasta.gz"
    with gzip.open(path, "rt") as file:
        expected = [(header.split("|")[1], sequence) for header, sequence in fasta.FASTA(file)]
    assert [(protein.accession, protein.sequence) for protein in read_fasta(path)] == expected
