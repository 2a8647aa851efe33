import pytest

from speclib import renaming
from tests.schema.builders import refuse


@pytest.fixture
def files(tmp_path):
    (tmp_path / "draft").write_text("new")
    (tmp_path / "target").write_text("old")
    return tmp_path / "draft", tmp_path / "target"


def test_a_refused_rename_is_tried_again(files, monkeypatch):
    refuse(monkeypatch, "replace", files[1], times=4)
    renaming.rename_over(*files)
    assert (files[0].exists(), files[1].read_text()) == (False, "new")


def test_a_lasting_refusal_leaves_both_files(files, monkeypatch):
    refuse(monkeypatch, "replace", files[1])
    monkeypatch.setattr(renaming, "PATIENCE", 0.05)
    with pytest.raises(PermissionError):
        renaming.rename_over(*files)
    assert [file.read_text() for file in files] == ["new", "old"]
