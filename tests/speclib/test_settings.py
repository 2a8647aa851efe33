from dataclasses import fields

import pytest

from speclib.errors import SettingError
from speclib.settings import PRESETS, Settings, written


@pytest.mark.parametrize("preset", PRESETS)
def test_settings_survive_being_written_down(preset):
    settings = Settings.of(
        preset=preset,
        calibrants="904.4676, trypsin",
        remove="none",
        variable=["acetyl", "+8.014199 (K)", "Gln->pyro-Glu (N-term Q)"],
    )
    typed = {field.name: written(getattr(settings, field.name)) for field in fields(settings)}
    assert Settings.of(typed) == settings
    assert typed["variable"] == "+8.014199 (K),Acetyl (Protein N-term),Gln->pyro-Glu (N-term Q)"


@pytest.mark.parametrize(
    ("chosen", "cause"),
    [
        ({"tolerence": "5ppm"}, "no setting 'tolerence'"),
        ({"max_peaks": 4.5}, "max-peaks: 4.5 is not a whole number"),
        ({"max_expect": "nan"}, "not a number"),
        ({"measure": "euclid"}, "not one of likelihood"),
        ({"variable": "+16"}, "say where"),
        ({"fixed": "Rust (C)"}, "'Rust' is not known"),
    ],
)
def test_bad_settings_name_their_cause(chosen, cause):
    with pytest.raises(SettingError, match=cause):
        Settings.of(chosen)
