import pytest

from speclib.ingest.files.source import Source
from speclib.ingest.sheets.collagens import read_collagens


def sheep_with(spelling, tmp_path):
    first = "GPAGPPGAAGPPGAR" * 30
    second = "GPSGPPGEAGPPGSR" * 30
    text = f">a COL1A1 OS={spelling}\n{first}\n>b COL1A2 OS=Ovis aries\n{second}\n"
    (tmp_path / "collagens.fasta").write_text(text)
    return read_collagens([Source.from_file(tmp_path / "collagens.fasta")])


@pytest.mark.parametrize("spelling", ["OVIS ARIES", "Ovis_aries", "Ovis aries."])
def test_two_spellings_of_a_taxon_give_one(spelling, tmp_path):
    taxa = sheep_with(spelling, tmp_path)
    assert [taxon.name for taxon in taxa] == ["Ovis aries"]
    assert taxa == sheep_with("Ovis aries", tmp_path)
