"""The rows for unknown shifts: the strongest ones, and the correlation at every delay."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from speclib.analyses.shifts import series
from speclib.analyses.shifts.names import SHIFTS, name_of
from speclib.analyses.shifts.pairs import Species, pairs, species
from speclib.analyses.shifts.reading import peaks_of, width_of
from speclib.analyses.shifts.recurrence import REACH, Recurrence
from speclib.analyses.shifts.results import ShiftPanel, ShiftRow
from speclib.analyses.shifts.tally import Shift, Tally
from speclib.errors import SpeclibError
from speclib.figures import draw
from speclib.picking.sampling import kind_of
from speclib.rows import MOST_PANELS, Rows
from speclib.significance import q_values
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance
from speclib.work import track

_FIGURES = "analyses.shifts.figures"


class _Correlation:
    """The correlation of one spectrum or of many, with itself or with a reference."""

    def __init__(self, reference: Species | None, max_shift: float, width: float) -> None:
        self._reference, self._max_shift, self._width = reference, max_shift, width
        self.tally = Tally(max_shift, width)
        self._recurrence = Recurrence(width)

    def add(self, own: Species) -> None:
        first, second = (own, None) if self._reference is None else (self._reference, own)
        found = pairs(first, second, max(self._max_shift + REACH / 2, REACH))
        self.tally.add(found.take(np.abs(found.shift) < self._max_shift))
        self._recurrence.add(found)

    def row(self, title: str, shift: Shift) -> ShiftRow:
        """Test a shift. Until all spectra are in, `q_value` holds its corrected p-value."""
        name, charge = name_of(shift.mz, shift.charge, self._width)
        signed = self._reference is not None
        if name:
            mass = np.copysign(SHIFTS[name].difference, shift.mz)
            p = self._recurrence.p_value(mass, [charge], signed)
            searched = float(len(SHIFTS) * charge)
        else:
            p = self._recurrence.p_value(shift.mz, [0], signed)
            searched = max(self._max_shift / self._width, len(SHIFTS))
        # The shift was picked as one of the strongest among all that were searched.
        corrected = p * searched * (1 + signed)
        return ShiftRow(title, shift.mz, charge or None, name, *shift[2:], p, corrected)


def strongest(
    spectra: Iterable[Spectrum],
    against: Spectrum | None,
    tolerance: Tolerance,
    max_shift: float,
    top: int,
    together: bool,
    max_q: float,
) -> Rows:
    """Return the `top` shifts within each spectrum, or between it and `against`."""
    width = width_of(tolerance)
    reference = None if against is None else species(*peaks_of(against), width)
    found: list[list[ShiftRow]] = []
    drawn: list[tuple[str, list[Shift]]] = []

    def report(title: str, correlation: _Correlation) -> None:
        found.append([correlation.row(title, one) for one in correlation.tally.strongest(top)])
        if len(drawn) <= MOST_PANELS:
            drawn.append((title, correlation.tally.strongest(150)))

    total = _Correlation(reference, max_shift, width)
    for spectrum in track(spectra, "Correlating"):
        correlation = total if together else _Correlation(reference, max_shift, width)
        correlation.add(species(*peaks_of(spectrum), width))
        if not together:
            report(spectrum.name, correlation)
    if together:
        report("all", total)

    corrected = np.array([row.q_value for rows in found for row in rows], float)
    q = iter(q_values(corrected, tests=len(found)).tolist())
    found = [[_judged(row, next(q), max_q) for row in rows] for rows in found]
    panels = [ShiftPanel(*panel, rows) for panel, rows in zip(drawn, found, strict=False)]
    figure = partial(draw, f"{_FIGURES}.strongest", panels, max_q)
    result = Rows(ShiftRow._fields, [row for rows in found for row in rows], figure)
    if result and all(row["q_value"] > max_q for row in result):
        result.summary["note"] = "No shift recurs more than decoy shifts do, so none is named."
    return result


def _judged(row: ShiftRow, q: float, max_q: float) -> ShiftRow:
    """Give a row its q-value, and take its name away if it is not significant."""
    q = max(q, row.p_value)
    return row._replace(q_value=q, name=row.name if q <= max_q else None)


def delay_series(
    spectra: Iterable[Spectrum], against: Spectrum | None, tolerance: Tolerance, max_shift: float
) -> Rows:
    """Return the paper's correlation at every delay. No peaks are picked or gathered."""
    step = width_of(tolerance)
    longest = int(max_shift / step)
    delays = np.arange(0 if against is None else -longest, longest + 1)
    shifts = (delays * step).tolist()
    rows: list[tuple[str, float, float]] = []
    for spectrum in filter(len, spectra):
        reference = against if against is not None and len(against) else spectrum
        low = min(reference.mz[0], spectrum.mz[0])
        high = max(reference.mz[-1], spectrum.mz[-1])
        if (high - low) / step > series.MAX_BINS or len(rows) + len(delays) > 2_000_000:
            raise SpeclibError(
                "the series passes the limit of 2,000,000 rows. "
                "Take fewer spectra or a wider tolerance."
            )
        grid = low + step * np.arange(int((high - low) / step) + 2)
        scores = series.correlation(_resampled(reference, grid), _resampled(spectrum, grid), delays)
        rows += zip([spectrum.name] * len(delays), shifts, scores.tolist(), strict=True)
    result = Rows(("spectrum", "shift", "score"), rows)
    return result.drawn_by(partial(draw, f"{_FIGURES}.lines", result, "spectrum", "shift"))


def _resampled(spectrum: Spectrum, grid: np.ndarray) -> np.ndarray:
    intensity = np.ones(len(spectrum)) if spectrum.intensity is None else spectrum.intensity
    return series.resample(spectrum.mz, intensity, grid, kind_of(spectrum) == "profile")
