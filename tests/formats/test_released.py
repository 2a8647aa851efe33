"""What a release stored opens, whole, in this one."""

import json
import lzma
from pathlib import Path

import pytest

from speclib import Library
from speclib.schema import store
from tests.builders import add_migration
from tests.formats.make import digest, hits

HERE = Path(__file__).parent
RECORDS = sorted(HERE.glob("*/*.json"))


def opened(record, folder):
    path = folder / f"{record.stem}.duckdb"
    path.write_bytes(lzma.decompress(record.with_suffix(".duckdb.xz").read_bytes()))
    return Library(path)


def test_each_format_has_its_libraries():
    assert {int(record.parent.name) for record in RECORDS} == set(range(1, store.FORMAT + 1))


@pytest.mark.parametrize("migrated", [False, True])
@pytest.mark.parametrize("record", RECORDS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_every_row_and_the_same_hits(record, migrated, tmp_path, monkeypatch):
    library, known = opened(record, tmp_path), json.loads(record.read_text(encoding="utf-8"))
    if migrated:
        add_migration(monkeypatch, tmp_path / "scripts")
    for view, (*rows, columns) in known["views"].items():
        assert digest(library, view, columns.split()) == rows, view
    found = hits(library, record.with_suffix(".mgf"))
    assert found == [
        [*hit, score and pytest.approx(score, rel=1e-4)] for *hit, score in known["hits"]
    ]
    assert not any(row["faults"] for row in library.check())


def test_settings_images_and_models_are_kept(tmp_path):
    gels, tandem = (opened(HERE / f"1/{x}.json", tmp_path) for x in ("fingerprints", "tandem"))
    assert gels.info()["missed_cleavages"] == "2" and gels.gels().figure().layout.images
    ranked = tandem.rank_peptides(HERE / "1/tandem.mgf", ["KAFDPTMENVL", "LVNEMTPDFAK"])
    assert ranked[0]["peptide"] == "LVNEMTPDFAK"


def test_an_old_library_still_grows(tmp_path):
    library = opened(HERE / "1/fingerprints.json", tmp_path)
    assert library.build(HERE / "1/fingerprints.mgf").added == 5
    assert not any(row["faults"] for row in library.check())


def test_old_organisms_get_their_model_at_the_next_build(tmp_path, caplog):
    library, plate = opened(HERE / "1/organisms.json", tmp_path), HERE / "1/organisms.mgf"
    assert all("no model" in row["note"] for row in library.search(plate))
    assert "no model" in caplog.text
    assert "model" in library.build().jobs
    verdicts = {row["query"]: row["verdict"] for row in library.search(plate, top=1)}
    assert (verdicts["A1"], verdicts["B1"]) == ("identified", "related")
