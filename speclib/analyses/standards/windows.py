"""A spectrum cut into windows, in each of which some ions are fitted together."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from speclib.analyses.standards.background import Profile
from speclib.analyses.standards.ions import Ion
from speclib.analyses.standards.mixture import Fit, fit
from speclib.analyses.standards.neighbours import fit_without_neighbours
from speclib.analyses.standards.targets import Target
from speclib.chemistry.peptides import Peptide
from speclib.picking.sampling import quantum, with_zeros

_LEAST_POINTS = 12  # for each ion


class Window(NamedTuple):
    """A stretch of one spectrum, with the fit of the peptides in it."""

    spectrum: str
    peptides: list[str]
    mz: np.ndarray
    intensity: np.ndarray
    fit: Fit
    clipped: np.ndarray  # the m/z of points at the detector's ceiling, which are left out
    masked: np.ndarray  # and of those on tall unlisted neighbours, also left out


class Fitted(NamedTuple):
    """An ion in one spectrum."""

    window: Window
    place: int  # among the ions of the window's fit


class TargetIons:
    """The distinct ions of all targets. One standard may serve several peptides."""

    def __init__(self, targets: Sequence[Target]) -> None:
        numbers: dict[tuple[Peptide, int], int] = {}
        # The numbers of each target's two ions. Without a standard, they are the same.
        self.pairs: list[tuple[int, int]] = []
        for target in targets:
            native, standard = (
                numbers.setdefault((peptide, target.charge), len(numbers))
                for peptide in (target.peptide, target.standard or target.peptide)
            )
            self.pairs.append((native, standard))
        purities = {peptide: x for target in targets for peptide, x in target.purities.items()}
        self.names = [str(peptide) for peptide, _ in numbers]
        self.ions = [Ion.of(peptide, charge, purities.get(peptide)) for peptide, charge in numbers]
        self.groups = _groups(self.ions, self.pairs)

    def fit_in(
        self, name: str, profile: Profile, method: str, degree: int, tailing: bool
    ) -> dict[int, Fitted]:
        """Return each ion that the spectrum covers, by its number."""
        distinct = np.diff(profile[0], prepend=-1) > 0
        if distinct.sum() < 20:
            return {}
        mz, y = with_zeros(profile[0][distinct], profile[1][distinct])
        is_clipped = _at_ceiling(y)

        def fit_at(ions: list[Ion], points: np.ndarray) -> Fit:
            return fit(mz[points], y[points], ions, method, degree, tailing, (mz, y))

        fitted: dict[int, Fitted] = {}
        for group, points in self._stretches(mz, is_clipped):
            clipped, rest = points[is_clipped[points]], points[~is_clipped[points]]
            ions = [self.ions[i] for i in group]
            kept, found = fit_without_neighbours(mz, rest, partial(fit_at, ions))
            masked = np.setdiff1d(rest, kept)
            names = [self.names[i] for i in group]
            window = Window(name, names, mz[kept], y[kept], found, mz[clipped], mz[masked])
            fitted |= {i: Fitted(window, place) for place, i in enumerate(group)}
        return fitted

    def _stretches(
        self, mz: np.ndarray, is_clipped: np.ndarray
    ) -> Iterator[tuple[list[int], np.ndarray]]:
        """Yield each group's ions that the spectrum covers, with the points around them."""

        def is_covered(ion: Ion) -> bool:
            main = ion.mz[ion.main]
            return mz[0] < main[0] - 0.5 and main[-1] < mz[-1]

        for group in self.groups:
            covered = [i for i in group if is_covered(self.ions[i])]
            spans = [np.arange(*np.searchsorted(mz, self.ions[i].window)) for i in covered]
            if spans and min(np.sum(~is_clipped[span]) for span in spans) >= _LEAST_POINTS:
                yield covered, np.unique(np.concatenate(spans))


def _groups(ions: Sequence[Ion], pairs: Sequence[tuple[int, int]]) -> list[list[int]]:
    """Return the groups of ions to fit together. Ions that overlap, or are partners, share one."""
    label = np.arange(len(ions))
    low, high = np.reshape([ion.window for ion in ions], (-1, 2)).T
    overlapping = [(low < high[i]) & (high > low[i]) for i in range(len(ions))]
    for together in [*overlapping, *map(list, pairs)]:
        linked = label[together]
        label[np.isin(label, linked)] = linked.min()
    return [np.flatnonzero(label == number).tolist() for number in np.unique(label)]


def _at_ceiling(y: np.ndarray) -> np.ndarray:
    """Return the points of flat tops at the spectrum's maximum. Small counts can tie by chance."""
    at_top = y == y.max()
    is_flat = at_top.sum() >= 3 and (at_top[1:] & at_top[:-1]).any()
    return at_top & (is_flat and y.max() - np.median(y) > 100 * quantum(y))
