import pytest

from tests.schema.test_migrations import RELEASED, released


@pytest.mark.parametrize("settings", [{}, {"min_peaks": 5}, {"preset": "zooms"}])
def test_only_a_users_change_to_an_old_library_is_told(tmp_path, caplog, settings):
    library = released("organisms", tmp_path)
    if settings:
        library.ingest(**settings)
    library.search(RELEASED / "organisms.mgf")
    assert ("has changed" in caplog.text) == bool(settings)
