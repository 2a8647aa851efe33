"""Peptides against their standards, in raw spectra."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from speclib.analyses.standards import ratios
from speclib.analyses.standards.mixture import METHODS, Fit, Ion, fit
from speclib.analyses.standards.targets import Target
from speclib.errors import InputError, OnError, SettingError, report
from speclib.figures import draw
from speclib.picking.sampling import kind_of, with_zeros
from speclib.rows import MOST_PANELS, Rows
from speclib.schema.results import columns_of
from speclib.spectra.spectrum import Spectrum
from speclib.work import track

_UNKNOWN = ratios.Estimate(None, None, None)


def quantify(
    spectra: Iterable[Spectrum],
    targets: Sequence[Target],
    method: str,
    degree: int,
    on_error: OnError | None,
) -> Rows:
    if method not in METHODS or not 0 <= degree <= 5:
        raise SettingError(
            f"the method is one of {', '.join(METHODS)}, and the baseline's degree 0 to 5"
        )
    # One standard may serve several peptides.
    keys = list(dict.fromkeys((p, t.charge) for t in targets for p in (t.peptide, t.standard) if p))
    places = [
        (keys.index((t.peptide, t.charge)), keys.index((t.standard or t.peptide, t.charge)))
        for t in targets
    ]
    ions = [Ion.of(*key) for key in keys]
    groups = ratios.clusters(ions, [dict(places).get(i, i) for i in range(len(ions))])
    rows, drawn = list[tuple[Any, ...]](), list[Any]()
    for spectrum in track(spectra, "Fitting"):
        if spectrum.intensity is None or kind_of(spectrum) != "profile":
            cause = f"{spectrum.name!r} is a list of centroids, and areas need its raw profile"
            report(InputError(spectrum.source or spectrum.name, cause), on_error)
            continue
        fitted: dict[int, tuple[Fit, int, np.ndarray]] = {}
        for group, mz, y in _windows(spectrum.mz, spectrum.intensity, ions, groups):
            found = fit(mz, y, [ions[i] for i in group], method, degree)
            fitted |= {i: (found, place, mz) for place, i in enumerate(group)}
            if len(drawn) <= MOST_PANELS:
                drawn.append((spectrum.name, [str(keys[i][0]) for i in group], mz, y, found))
        for target, (i, j) in zip(targets, places, strict=True):
            names = spectrum.name, target.name, target.standard_name
            if i in fitted and j in fitted and fitted[i][0] is fitted[j][0]:
                found, native, mz = fitted[i]
                roles = {native: ("", ions[i])} | (
                    {fitted[j][1]: ("standard ", ions[j])} if i != j else {}
                )
                rows.append(
                    (
                        *names,
                        *_numbers(found, list(roles), target.amount, method),
                        _flags(found, roles, mz),
                    )
                )
            else:
                rows.append((*names, *[None] * 12, "out of range"))
    return Rows(
        columns_of("quantities"), rows, partial(draw, "analyses.standards.figures.fits", drawn)
    )


def _windows(
    mz: np.ndarray, intensity: np.ndarray, ions: list[Ion], groups: list[list[int]]
) -> Iterator[tuple[list[int], np.ndarray, np.ndarray]]:
    distinct = np.diff(mz, prepend=-1) > 0
    if distinct.sum() < 20:
        return
    mz, intensity = with_zeros(mz[distinct], intensity[distinct])
    for group in groups:
        group = [i for i in group if mz[0] < ions[i].mz[0] - 0.5 and ions[i].mz[:3][-1] < mz[-1]]
        spans = [np.arange(*np.searchsorted(mz, ions[i].window)) for i in group]
        if spans and min(map(len, spans)) >= 12:
            points = np.unique(np.concatenate(spans))
            yield group, mz[points], intensity[points]


def _numbers(found: Fit, pair: list[int], amount: float | None, method: str) -> tuple[Any, ...]:
    area, ratio = ratios.area(found, pair[0]), ratios.ratio(found, *pair) if pair[1:] else _UNKNOWN
    if method in ("height", "riemann"):  # the mixture's errors are not theirs
        area, ratio = (_UNKNOWN._replace(value=estimate.value) for estimate in (area, ratio))
    amounts = (None if x is None or amount is None else x * amount for x in ratio)
    signal = found.shapes @ found.area + found.residual
    r_squared = 1 - float(found.residual.var() / (signal.var() or 1))
    standard = ratios.area(found, pair[1]).value if pair[1:] else None
    return *ratio, *amounts, *area, standard, found.shift, r_squared


def _flags(found: Fit, roles: dict[int, tuple[str, Ion]], mz: np.ndarray) -> str | None:
    flags = []
    for place, (role, ion) in roles.items():
        if ratios.is_too_close(found, place):
            flags.append(f"{role}too close")
        elif ratios.is_absent(found, place):
            flags.append(f"{role}absent")
        elif ratios.is_contaminated(found, place, ion, mz):
            flags.append(f"{role}contaminated")
    return ", ".join(flags) or None
