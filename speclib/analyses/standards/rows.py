"""Peptides against their standards, in raw spectra."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from speclib.analyses.standards import ratios
from speclib.analyses.standards.mixture import METHODS, Fit, Ion, Window, fit
from speclib.analyses.standards.targets import Target
from speclib.chemistry.peptides import Peptide
from speclib.errors import InputError, OnError, SettingError, report
from speclib.figures import draw
from speclib.picking.sampling import kind_of, with_zeros
from speclib.rows import MOST_PANELS, Rows
from speclib.schema.results import columns_of
from speclib.spectra.spectrum import Spectrum
from speclib.work import track


class _Fitted(NamedTuple):
    """An ion in one spectrum."""

    ion: Ion
    window: Window
    place: int  # among the ions of the window's fit


class _TargetIons:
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
        self.names = [str(peptide) for peptide, _ in numbers]
        self.ions = [Ion.of(peptide, charge) for peptide, charge in numbers]
        partner = dict(self.pairs)
        self.groups = ratios.clusters(self.ions, [partner.get(i, i) for i in range(len(numbers))])


def quantify(
    spectra: Iterable[Spectrum],
    targets: Sequence[Target],
    method: str,
    degree: int,
    on_error: OnError | None,
) -> Rows:
    """Return a row for each target in each spectrum. `degree` is that of the baseline."""
    if method not in METHODS or not 0 <= degree <= 5:
        raise SettingError(
            f"the method is one of {', '.join(METHODS)}, and the baseline's degree 0 to 5"
        )
    wanted = _TargetIons(targets)
    rows = []
    drawn: list[Window] = []
    for spectrum in track(spectra, "Fitting"):
        if spectrum.intensity is None or kind_of(spectrum) != "profile":
            cause = f"{spectrum.name!r} is a list of centroids, and areas need its raw profile"
            report(InputError(spectrum.source or spectrum.name, cause), on_error)
            continue
        fitted: dict[int, _Fitted] = {}
        for group, mz, y in _stretches(spectrum.mz, spectrum.intensity, wanted):
            found = fit(mz, y, [wanted.ions[i] for i in group], method, degree)
            window = Window(spectrum.name, [wanted.names[i] for i in group], mz, y, found)
            fitted |= {i: _Fitted(wanted.ions[i], window, place) for place, i in enumerate(group)}
            if len(drawn) <= MOST_PANELS:
                drawn.append(window)
        for target, (native, standard) in zip(targets, wanted.pairs, strict=True):
            cells = _cells(fitted.get(native), fitted.get(standard), target.amount, method)
            rows.append((spectrum.name, target.name, target.standard_name, *cells))
    figure = partial(draw, "analyses.standards.figures.fits", drawn)
    return Rows(columns_of("quantities"), rows, figure)


def _stretches(
    mz: np.ndarray, intensity: np.ndarray, wanted: _TargetIons
) -> Iterator[tuple[list[int], np.ndarray, np.ndarray]]:
    """Yield each group's ions that the spectrum covers, with the points around them."""
    distinct = np.diff(mz, prepend=-1) > 0
    if distinct.sum() < 20:
        return
    mz, intensity = with_zeros(mz[distinct], intensity[distinct])

    def is_covered(ion: Ion) -> bool:
        return mz[0] < ion.mz[0] - 0.5 and ion.mz[:3][-1] < mz[-1]

    for group in wanted.groups:
        covered = [i for i in group if is_covered(wanted.ions[i])]
        spans = [np.arange(*np.searchsorted(mz, wanted.ions[i].window)) for i in covered]
        if spans and min(map(len, spans)) >= 12:
            points = np.unique(np.concatenate(spans))
            yield covered, mz[points], intensity[points]


def _cells(
    native: _Fitted | None, standard: _Fitted | None, amount: float | None, method: str
) -> tuple[Any, ...]:
    """Return a row's columns from `ratio` to `flags`.

    For a peptide without a standard, `standard` is `native` itself.
    """
    if native is None or standard is None or native.window is not standard.window:
        return *[None] * 12, "out of range"
    found = native.window.fit
    area = ratios.area(found, native.place)
    ratio = ratios.UNKNOWN
    standard_area = None
    flags = [_flag(native)]
    if standard is not native:
        ratio = ratios.ratio(found, native.place, standard.place)
        standard_area = ratios.area(found, standard.place).value
        if flag := _flag(standard):
            flags.append(f"standard {flag}")
    if method in ("height", "riemann"):  # The mixture's intervals do not hold for these.
        area = area._replace(low=None, high=None)
        ratio = ratio._replace(low=None, high=None)
    amounts = ratios.UNKNOWN if amount is None else ratio.times(amount)
    doubts = ", ".join(filter(None, flags)) or None
    return *ratio, *amounts, *area, standard_area, found.shift, _r_squared(found), doubts


def _r_squared(found: Fit) -> float:
    """Return the share of the variance above the baseline that the fit explains."""
    signal = found.shapes @ found.area + found.residual
    return 1 - float(found.residual.var() / (signal.var() or 1))


def _flag(fitted: _Fitted) -> str | None:
    """Return the first reason to doubt the ion's area, if there is one."""
    found = fitted.window.fit
    if ratios.is_too_close(found, fitted.place):
        return "too close"
    if ratios.is_absent(found, fitted.place):
        return "absent"
    if ratios.is_contaminated(found, fitted.place, fitted.ion, fitted.window.mz):
        return "contaminated"
    return None
