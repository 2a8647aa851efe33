import pytest

from speclib.chemistry.modifications import Modification, _warn_of_other_sites
from speclib.settings import Settings


@pytest.fixture(autouse=True)
def _nothing_said_yet():
    _warn_of_other_sites.cache_clear()


@pytest.mark.parametrize("name", ["TMT6plex", "TMTpro", "iTRAQ4plex"])
def test_a_label_without_a_site_names_its_other_sites_once(name, caplog):
    assert Settings.of(fixed=name) == Settings.of(fixed=name.lower())
    (message,) = caplog.messages
    advised = Settings.of(fixed=message.split('"')[1]).fixed
    both = {*advised, Modification.parse(name)}
    assert {f"{name} (K)", f"{name} (N-term)"} <= set(map(str, both))
    assert f"taken as {Modification.parse(name)} only" in message


@pytest.mark.parametrize("text", ["TMT6plex (K)", "Phospho", "Gln->pyro-Glu"])
def test_nothing_is_said_where_no_usual_site_is_left_out(text, caplog):
    Modification.parse(text)
    assert not caplog.messages
