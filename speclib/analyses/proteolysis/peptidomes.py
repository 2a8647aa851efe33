"""Read tables of peptides with their intensities, as search engines export them."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from speclib.chemistry.peptides import Peptide
from speclib.chemistry.residues import AMINO_ACIDS
from speclib.errors import InputError, OnError, report
from speclib.ingest.files.source import Source
from speclib.ingest.tables.accounting import lacking, reading, required_amounts, warn_of_unused
from speclib.ingest.tables.data_columns import SAMPLES, data_columns
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.peptide_columns import PEPTIDE
from speclib.ingest.tables.retention_times import RT, seconds
from speclib.ingest.tables.table import Table, read_table
from speclib.ingest.tables.units import amounts as amounts_at

SAMPLE = Column("sample", "samplename run experiment rawfile file", required=False)
GROUP = Column("group", "condition class label diagnosis", required=False)
_INTENSITY = Column(
    "intensity",
    "area peakarea abundance quantity amount volume totalarea totalintensity",
    required=False,
)
_TIME = Column(
    "time", "timepoint t seconds minutes min hours times timesec timemin timeh", required=False
)
_OF_A_SAMPLE = re.compile(r"(?i)(?:intensity|area|abundance)[ :_]+(.+)|(.+)[ _](?:intensity|area)")
_TERMINUS = Column("terminus", "", required=False)
_RESIDUE = Column("residue", "", required=False)
_RATE = Column("rate", "", required=False)
_BESIDE_RATES = Column("rate_low", "ratehigh informed rhat effectivedraws")  # as `exo` writes them

Rates = dict[str, dict[tuple[str, str], float]]  # by sample, then by terminus and residue


class Peptidome(NamedTuple):
    sequences: list[str]  # all that are listed, even without a reading
    readings: dict[tuple[str, float], dict[str, float]]  # by sample and time, then by sequence
    groups: dict[str, str]  # of each sample


class Reading(NamedTuple):
    peptide: str
    time: float
    amount: float


class DrawnCourse(NamedTuple):
    """One panel of the figure of time courses."""

    title: str
    model: list[Reading]
    readings: list[Reading]


class Listed(NamedTuple):
    peptide: Peptide
    rt: float  # NaN if it is not given


def read_peptidome(source: Source, timed: bool, on_error: OnError | None) -> Peptidome:
    """Return the intensities of each sample, and of each of its times if the table is `timed`.

    A sequence's modified forms are summed. A row that is repeated for several proteins counts once.
    """
    columns = (PEPTIDE, SAMPLE, GROUP, _INTENSITY, _TIME)
    with reading(source, columns, [PEPTIDE], matter=(SAMPLE, GROUP)) as table:
        peptides = _peptides(table, on_error)
        groups = groups_of(table)
        intensities = _intensities(table)
        if timed and table.position(_TIME) is None:
            raise lacking(table, "a time course needs a time, of 0 or more", _TIME)
        times = table.values(_TIME) if timed else np.zeros(len(table))
    if not (times >= 0).all():
        raise table.error(int((times >= 0).argmin()), "a time course needs a time, of 0 or more")
    readings = defaultdict[tuple[str, float], dict[str, float]](lambda: defaultdict(float))
    for samples, values in intensities:
        if (values < 0).any() and not timed:  # In a time course, that can be noise.
            raise table.error(int((values < 0).argmax()), "an intensity is below 0")
        rows = zip(samples, times.tolist(), peptides, np.nan_to_num(values).tolist(), strict=True)
        # Summing from the smallest value gives the same total in any order of rows.
        for sample, time, peptide, value in sorted(set(rows), key=lambda row: row[-1]):
            by_sequence = readings[sample, time]  # A sample without any reading is listed too.
            if peptide and value:
                by_sequence[peptide.residues] += value
    sequences = sorted({peptide.residues for peptide in peptides if peptide})
    return Peptidome(sequences, dict(sorted(readings.items())), groups)


def groups_of(table: Table) -> dict[str, str]:
    groups: dict[str, str] = {}
    samples = table.text(SAMPLE)
    named = table.text(GROUP) if samples else []  # Groups mean nothing without samples.
    for row, (sample, group) in enumerate(zip(samples, named, strict=False)):
        if group and groups.setdefault(sample, group) != group:
            raise table.error(row, f"the sample {sample!r} is in two groups")
    return groups


def read_listed(source: Source, on_error: OnError | None) -> list[Listed]:
    """Return the peptides to look for among features."""
    with reading(source, (PEPTIDE, RT._replace(required=False)), [PEPTIDE], matter=[RT]) as table:
        peptides = _peptides(table, on_error, need_masses=True)
        found = zip(peptides, seconds(table).tolist(), strict=True)
    return [Listed(peptide, time) for peptide, time in found if peptide]


def read_amounts(source: Source, on_error: OnError | None) -> dict[str, float]:
    """Return the amounts at the table's first time. A peptide without an intensity counts as 1."""
    with reading(source, (PEPTIDE, _INTENSITY, _TIME), [PEPTIDE], matter=[_INTENSITY]) as table:
        peptides = _peptides(table, on_error)
        position = table.position(_INTENSITY)
        values = np.ones(len(table)) if position is None else amounts_at(table, position)[0]
        times = np.nan_to_num(table.values(_TIME))
    amounts: dict[str, float] = defaultdict(float)
    for peptide, value, time in zip(peptides, np.nan_to_num(values, nan=1), times, strict=True):
        if peptide and value > 0 and time == times.min():
            amounts[peptide.residues] += value
    if not amounts:
        raise InputError(source.path, "no peptide has an amount above 0 to start from")
    return amounts


def _peptides(
    table: Table, on_error: OnError | None, need_masses: bool = False
) -> list[Peptide | None]:
    """Return each row's peptide, or None for one that was reported as unreadable."""
    table.refuse_overfull()
    cells = table.text(PEPTIDE)
    parsed: dict[str, Peptide | None] = {}
    for row, cell in enumerate(cells):
        if cell not in parsed:
            try:
                parsed[cell] = _peptide(cell, need_masses)
            except ValueError as error:
                parsed[cell] = None
                report(table.error(row, str(error)), on_error)
    if not any(parsed.values()):
        raise InputError(table.source.path, "the table has no peptides")
    return [parsed[cell] for cell in cells]


def _peptide(cell: str, need_masses: bool) -> Peptide:
    peptide = Peptide.parse(cell)
    if rare := set(peptide.residues) - set(AMINO_ACIDS):
        raise ValueError(f"{cell[:60]!r} holds {min(rare)}, which is not among the 20 residues")
    if need_masses:
        peptide.mz()  # This raises ValueError if a mass is not known.
    return peptide


def _intensities(table: Table) -> list[tuple[list[str], np.ndarray]]:
    """Return each column of intensities, with the sample of each of its rows.

    A table has either one such column beside a column of samples, or one for each sample.
    """
    samples = table.text(SAMPLE)
    if not samples and (sample_of := _sample_columns(table)):
        return [([name] * len(table), amounts_at(table, i)[0]) for i, name in sample_of.items()]
    values = required_amounts(table, _INTENSITY)
    if "" in samples:
        raise table.error(samples.index(""), "this row has no sample")
    return [(samples or [table.source.stem] * len(table), values)]


def _sample_columns(table: Table) -> dict[int, str]:
    """Return the sample of each column such as "Intensity A" or "A area", but not "Mean area"."""
    found = {}
    for place, heading in enumerate(table.header):
        match = _OF_A_SAMPLE.fullmatch(heading)
        if match and not _INTENSITY.find([heading]):
            found[place] = match[1] or match[2]
    return {place: found[place] for place in data_columns(table, found, SAMPLES)}


def read_rates(source: Source) -> tuple[Rates, dict[str, str]]:
    """Return rates that were estimated before, and each sample's group.

    Both are empty if the table holds peptides instead.
    """
    columns = (PEPTIDE._replace(required=False), SAMPLE, GROUP, _TERMINUS, _RESIDUE, _RATE)
    table = read_table(source, columns)
    if table.position(PEPTIDE) is not None or table.position(_RATE) is None:
        return {}, {}
    rates: Rates = defaultdict(dict)
    cells = (table.text(column) for column in (SAMPLE, _TERMINUS, _RESIDUE))
    for sample, terminus, residue, rate in zip(*cells, table.values(_RATE), strict=False):
        rates[sample][terminus, residue] = rate
    groups = groups_of(table)
    table.pass_over(_BESIDE_RATES)
    warn_of_unused(table)
    return rates, groups
