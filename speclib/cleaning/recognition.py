"""Recognise what spectra are of, and so which preset they call for."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.cleaning.clean import with_heights
from speclib.cleaning.collagen import fit_collagen
from speclib.picking.pick import as_peak_list
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

SAMPLE = 48  # spectra: enough to tell most from a few
LOOKS = {
    "pmf": "protein digests",
    "zooms": "collagen fingerprints",
    "biotyping": "linear-mode spectra of intact proteins",
    "msms": "MS/MS spectra",
}
_DEFAULTS = Settings()
_FEWEST_PEAKS = 8
_TALL = 40  # peaks
_HEAVY = 4500  # m/z: a tryptic digest has next to nothing above this
_WHOLE_CELLS = (1800, 25_000)  # m/z: serum and tissue are measured beyond these too


class Sign(NamedTuple):
    """The preset that one spectrum points to, if any."""

    preset: str | None
    is_sure: bool = False
    has_precursor: bool = False


class Finding(NamedTuple):
    """A preset that `found` of the `judged` spectra point to."""

    preset: str
    found: int
    judged: int

    def __str__(self) -> str:
        return f"{self.found} of {self.judged} sampled look like {LOOKS[self.preset]}"


def signs_of(spectra: Sequence[Spectrum]) -> list[Sign]:
    """Return a sign for each profile or peak list, leaving out those with too few peaks to tell."""
    tandem = [Sign("msms", True, True) for spectrum in spectra if _is_tandem(spectrum)]
    others = [spectrum for spectrum in spectra if not _is_tandem(spectrum)]
    peaks = with_heights(PeakLists.of([as_peak_list(other, _DEFAULTS) for other in others]))
    peaks = peaks.keep(peaks.intensity > 0)
    tall = peaks.tallest(_TALL)
    return tandem + [
        _sign(others[i], tall.mz[tall.span(i)], preset)
        for i, preset in enumerate(presets_of_organisms(peaks))
        if tall.sizes[i] >= _FEWEST_PEAKS
    ]


def _is_tandem(spectrum: Spectrum) -> bool:
    """Tell whether the peaks are a precursor's fragments.

    A precursor alone does not show it, because programs make one up to write a fingerprint as MGF.
    """
    if not spectrum.precursor_mz or spectrum.ms_level == 1 or not len(spectrum):
        return False
    whole = spectrum.precursor_mz * abs(spectrum.charge or 4)
    has_light_ions = spectrum.mz[len(spectrum) // 10] < min(600, spectrum.precursor_mz + 5)
    is_within = spectrum.mz[int(0.8 * len(spectrum))] < whole + 5
    return bool(is_within and (has_light_ions or abs(spectrum.charge or 0) > 1))


def _sign(spectrum: Spectrum, tall: np.ndarray, preset: str | None) -> Sign:
    """Return a fingerprint's sign, from its tallest peaks and what `presets_of_organisms` found."""
    is_sure = preset == "zooms"
    if preset == "biotyping":
        low, high = _WHOLE_CELLS
        is_heavy = np.mean(tall > _HEAVY) >= 0.25
        is_sure = bool(is_heavy and tall[1] > low and spectrum.mz[-1] < high)
    elif preset is None and 700 < np.median(tall) < 2500:
        preset = "pmf"
    return Sign(preset, is_sure, bool(spectrum.precursor_mz))


def beyond_doubt(signs: Sequence[Sign]) -> Finding | None:
    """Return the preset that these spectra plainly call for, if it is not the default.

    A plate of bones or cells has its failures and standards. An MS/MS library would drop whatever
    has no precursor, so it is not chosen if any spectrum lacks one.
    """
    sure = Counter(sign.preset for sign in signs if sign.is_sure)
    if not all(sign.has_precursor for sign in signs):
        del sure["msms"]
    for preset in LOOKS:
        fewest = 3 if preset == "zooms" else 1  # one or two may be a gel's first spots
        if sure[preset] >= max(fewest, 0.8 * len(signs)):
            return Finding(preset, sure[preset], len(signs))
    return None


def misfit(spectra: Sequence[Spectrum], settings: Settings) -> Finding | None:
    """Return the preset that many of these spectra point to, if the settings do not suit them."""
    signs = signs_of(spectra)
    counts = Counter(sign.preset for sign in signs)
    for preset in sorted(LOOKS, key=lambda preset: -counts[preset]):
        share = 2 / 3 if preset == "pmf" else 1 / 3  # standards and blanks look like digests
        if counts[preset] >= max(1, share * len(signs)) and not _suits(settings, preset):
            return Finding(preset, counts[preset], len(signs))
    return None


def _suits(settings: Settings, preset: str) -> bool:
    """Tell whether the settings will do for the spectra of a preset, or already report them."""
    if preset == "pmf":  # as poor for want of collagen, or for want of a precursor
        return settings.preset != "biotyping"
    if "msms" in (preset, settings.kind):
        return preset == settings.kind
    if settings.preset == "pmf":  # a library of organisms with the user's own settings
        return settings.kind == "organisms"
    return preset == settings.preset


def presets_of_organisms(peaks: PeakLists) -> list[str | None]:
    """Return for each list `biotyping` or `zooms` if it fingerprints an organism, or else None."""
    if not len(peaks):
        return []
    tall = peaks.tallest(_TALL)
    is_linear = tall.total(tall.mz > _HEAVY) >= np.maximum(0.15 * tall.sizes, 2)
    is_collagen = fit_collagen(peaks, _DEFAULTS.max_drift).found
    return [
        "biotyping" if linear else "zooms" if collagen else None
        for linear, collagen in zip(is_linear.tolist(), is_collagen.tolist(), strict=True)
    ]
