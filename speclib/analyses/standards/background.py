"""The chemical background of a spectrum: a small peak at every dalton.

It has the spacing of isotopes, so a fit takes it for a little of each peptide, and the residual
hardly shows it. It is measured on both sides of the fitted window instead.
"""

import numpy as np

from speclib.analyses.standards.peaks import Shape
from speclib.chemistry.isotopes import SPACING

Profile = tuple[np.ndarray, np.ndarray]  # a spectrum's m/z and intensity

_REACH = 30  # daltons on each side
_DALTON = 1.0005  # between the peptides of successive nominal masses
_LEAST_PEAKS = 10


def background_peaks(
    whole: Profile, mz: np.ndarray, anchor: float, shape: Shape
) -> np.ndarray | None:
    """Return a typical background peak for each dalton of the window `mz`, as [point, peak].

    `whole` is the spectrum, and `anchor` is the m/z of any fitted peak.
    It returns None if there is no background, or too little of the spectrum to tell.
    """
    summit = anchor + shape.summit
    inside = np.arange(np.ceil((mz[0] - summit) / SPACING), (mz[-1] - summit) / SPACING)
    if not len(inside):
        return None
    away = np.arange(1, _REACH + 1)
    places = summit + _DALTON * np.concatenate([inside[0] - away, inside[-1] + away])
    places = places[(places > whole[0][0] + 1) & (places < whole[0][-1] - 1)]
    if len(places) < _LEAST_PEAKS:
        return None
    across = places[:, None] + shape.width * np.linspace(-1, 1, 5)
    on, before, after = (np.interp(across + by, *whole).mean(axis=1) for by in (0, -0.5, 0.5))
    # The median passes over other peptides. A Gaussian's mean at the five points is 0.8 of its top.
    area = np.median(on - (before + after) / 2) / (0.8 * shape.height)
    if area <= 0:
        return None
    # A standard far from its peptide leaves a gap in the window, which needs no peaks.
    centres = anchor + SPACING * inside
    centres = centres[np.searchsorted(mz, centres + 1) > np.searchsorted(mz, centres - 1)]
    return shape.draw(mz, centres, np.full(len(centres), area), np.arange(len(centres)))
