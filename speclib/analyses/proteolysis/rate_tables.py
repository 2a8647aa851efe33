"""Read the rates of an earlier run, so that groups can be compared without the peptides."""

from typing import NamedTuple

import numpy as np

from speclib.analyses.proteolysis.contrasts import Measured
from speclib.analyses.proteolysis.peptidomes import GROUP, SAMPLE, Key, groups_of
from speclib.analyses.proteolysis.sampling import PRIOR_SD
from speclib.analyses.proteolysis.times import times_of
from speclib.analyses.proteolysis.trimming import RATES
from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.tables.accounting import warn_of_unused
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.peptide_columns import PEPTIDE
from speclib.ingest.tables.table import Table, read_table

_TERMINUS, _RESIDUE, _RATE, _LOW, _HIGH, _INFORMED, _READINGS = (
    Column(name, required=False)
    for name in ("terminus", "residue", "rate", "rate_low", "rate_high", "informed", "readings")
)
_DIAGNOSTICS = Column("r_hat", "effectivedraws")


class Earlier(NamedTuple):
    rates: dict[Key, np.ndarray]  # a row of 40 log rates, and a row of their errors
    depths: dict[Key, float]  # the number of readings, or else a measure of precision
    groups: dict[str, str]

    def measured(self, keys: list[Key], classes: np.ndarray) -> Measured:
        value, error = np.stack([self.rates[key] for key in keys], axis=1)
        return Measured(value, error, shares_errors=True)


def read_rates(source: Source) -> Earlier | None:
    """Return the rates with their errors, or None if the table holds peptides instead."""
    columns = (PEPTIDE._replace(required=False), SAMPLE, GROUP, _TERMINUS, _RESIDUE, _RATE)
    table = read_table(source, columns)
    if table.position(PEPTIDE) is not None or table.position(_RATE) is None:
        return None
    times = times_of(table) or [""] * len(table)
    cells = (table.text(column) for column in (SAMPLE, _TERMINUS, _RESIDUE))
    rows_of: dict[Key, dict[tuple[str, str], int]] = {}
    for row, (time, sample, terminus, residue) in enumerate(zip(times, *cells, strict=False)):
        cut = (terminus.upper(), residue.upper())
        if rows_of.setdefault((sample, time), {}).setdefault(cut, row) != row:
            raise table.error(row, f"{sample!r} has this rate twice")
    rate = table.values(_RATE)
    if not (rate > 0).all() or any(rows.keys() != set(RATES) for rows in rows_of.values()):
        raise InputError(source.path, "each sample needs its 40 rates, all above 0")
    error, readings = _errors(table), table.values(_READINGS)
    found = Earlier({}, {}, groups_of(table, table.text(SAMPLE)))
    for key, rows in rows_of.items():
        own = [rows[cut] for cut in RATES]
        found.rates[key] = _without_prior(np.log(rate[own]), error[own])
        precision = np.mean(1 / (error[own] ** 2 + 1e-4)) + 1e-4
        found.depths[key] = float(np.nan_to_num(readings[own[0]], nan=precision))
    table.pass_over(_DIAGNOSTICS)
    warn_of_unused(table)
    return found


def _errors(table: Table) -> np.ndarray:
    """Return each log rate's error: 0 without an interval, and infinite if it is not informed."""
    low, high = table.values(_LOW), table.values(_HIGH)
    if (bad := (low <= 0) | (high < low)).any():
        raise table.error(
            int(bad.argmax()), "the interval must lie above 0, with its low end first"
        )
    error = np.nan_to_num(np.log(high / low) / (2 * 1.96))
    said = [cell.lower() not in ("false", "no", "0", "f") for cell in table.text(_INFORMED)]
    return np.where(np.logical_and(error < 0.75 * PRIOR_SD, said or True), error, np.inf)


def _without_prior(logs: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Undo the prior's pull towards equal rates, which is stronger in a shallow sample."""
    kept = np.where(np.isfinite(error), 1 - (error / PRIOR_SD) ** 2, 1)
    return np.array([(logs - logs.mean()) / kept, error / np.sqrt(kept)])
