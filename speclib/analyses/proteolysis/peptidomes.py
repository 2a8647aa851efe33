"""Tables of peptides with their intensities, as search engines export them."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms.feature_tables import RT, seconds
from speclib.analyses.standards.targets import PEPTIDE
from speclib.chemistry.peptides import Peptide
from speclib.chemistry.residues import AMINO_ACIDS
from speclib.errors import InputError, OnError, report
from speclib.ingest.files.source import Source
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table, read_table

SAMPLE = Column("sample", "samplename run experiment rawfile file", False)
GROUP = Column("group", "condition class label diagnosis", False)
_INTENSITY = Column("intensity", "area peakarea abundance quantity amount volume", False)
_TIME = Column("time", "timepoint t seconds minutes min hours", False)
_OF_A_SAMPLE = re.compile(r"(?i)(?:intensity|area|abundance)[ :_]+(.+)|(.+)[ _](?:intensity|area)")


class Peptidome(NamedTuple):
    sequences: list[str]  # all that are listed, even without a reading
    readings: dict[tuple[str, float], dict[str, float]]  # by sample and time, then by sequence
    groups: dict[str, str]  # of each sample


class Listed(NamedTuple):
    peptide: Peptide
    rt: float  # NaN if it is not given


def read_peptidome(source: Source, timed: bool, on_error: OnError | None) -> Peptidome:
    """A sequence's forms are summed. A row that is repeated for several proteins counts once."""
    table = read_table(source, (PEPTIDE, SAMPLE, GROUP, _INTENSITY, _TIME))
    peptides = _peptides(table, on_error)
    times = table.values(_TIME) if timed else np.zeros(len(table))
    if not (times >= 0).all():
        raise table.error(int((times >= 0).argmin()), "a time course needs a time, of 0 or more")
    readings = defaultdict[tuple[str, float], dict[str, float]](lambda: defaultdict(float))
    for samples, values in _intensities(table):
        if (values < 0).any() and not timed:  # in a time course, that can be noise
            raise table.error(int((values < 0).argmax()), "an intensity is below 0")
        rows = zip(samples, times.tolist(), peptides, np.nan_to_num(values).tolist(), strict=True)
        for sample, time, peptide, value in sorted(set(rows), key=lambda row: row[3]):
            own = readings[sample, time]
            if peptide and value:
                own[peptide.residues] += value
    return Peptidome(_sequences(peptides), dict(sorted(readings.items())), groups_of(table))


def groups_of(table: Table) -> dict[str, str]:
    groups: dict[str, str] = {}
    for row, (sample, group) in enumerate(zip(table.text(SAMPLE), table.text(GROUP), strict=False)):
        if group and groups.setdefault(sample, group) != group:
            raise table.error(row, f"the sample {sample!r} is in two groups")
    return groups


def read_listed(source: Source, on_error: OnError | None) -> list[Listed]:
    """Peptides to look for among features."""
    table = read_table(source, (PEPTIDE, RT._replace(required=False)))
    found = zip(_peptides(table, on_error, True), seconds(table).tolist(), strict=True)
    return [Listed(peptide, time) for peptide, time in found if peptide]


def read_amounts(source: Source, on_error: OnError | None) -> dict[str, float]:
    """What a digest starts from. A peptide without an intensity counts as 1."""
    table, amounts = (
        read_table(source, (PEPTIDE, _INTENSITY, _TIME)),
        defaultdict[str, float](float),
    )
    values, times = (
        np.nan_to_num(table.values(_INTENSITY), nan=1),
        np.nan_to_num(table.values(_TIME)),
    )
    for peptide, value, time in zip(_peptides(table, on_error), values, times, strict=True):
        if peptide and value > 0 and time == times.min():
            amounts[peptide.residues] += value
    if not amounts:
        raise InputError(source.path, "no peptide has an amount above 0 to start from")
    return amounts


def _sequences(peptides: list[Peptide | None]) -> list[str]:
    return sorted({peptide.residues for peptide in peptides if peptide})


def _peptides(
    table: Table, on_error: OnError | None, weighed: bool = False
) -> list[Peptide | None]:
    table.refuse_overfull()
    cells, parsed = table.text(PEPTIDE), dict[str, Peptide | None]()
    for row, cell in enumerate(cells):
        if cell not in parsed:
            try:
                parsed[cell] = _peptide(cell, weighed)
            except ValueError as error:
                parsed[cell] = None
                report(table.error(row, str(error)), on_error)
    if not any(parsed.values()):
        raise InputError(table.source.path, "the table has no peptides")
    return [parsed[cell] for cell in cells]


def _peptide(cell: str, weighed: bool) -> Peptide:
    peptide = Peptide.parse(cell)
    if rare := set(peptide.residues) - set(AMINO_ACIDS):
        raise ValueError(f"{cell[:60]!r} holds {min(rare)}, which is not among the 20 residues")
    if weighed:
        peptide.masses()
    return peptide


def _intensities(table: Table) -> list[tuple[list[str], np.ndarray]]:
    """One column beside the samples' names, or a column for each sample."""
    samples = table.text(SAMPLE)
    named = [(i, _OF_A_SAMPLE.fullmatch(heading)) for i, heading in enumerate(table.header)]
    wide = [(i, name[1] or name[2]) for i, name in named if name and not _INTENSITY.find([name[0]])]
    if wide and not samples:
        return [([name] * len(table), table.checked(i)[0]) for i, name in wide]
    if table.position(_INTENSITY) is None:
        raise InputError(table.source.path, "the table needs a column 'intensity'")
    if "" in samples:
        raise table.error(samples.index(""), "this row has no sample")
    return [(samples or [table.source.stem] * len(table), table.values(_INTENSITY))]


def read_rates(source: Source) -> tuple[dict[str, dict[tuple[str, str], float]], dict[str, str]]:
    """Rates that were estimated before, by sample, and the groups. Both are empty for peptides."""
    columns = [Column(name, "", False) for name in ("terminus", "residue", "rate")]
    table = read_table(source, (PEPTIDE._replace(required=False), SAMPLE, GROUP, *columns))
    if table.position(PEPTIDE) is not None or table.position(columns[2]) is None:
        return {}, {}
    rates = defaultdict[str, dict[tuple[str, str], float]](dict)
    cells = (table.text(column) for column in (SAMPLE, *columns[:2]))
    for sample, terminus, residue, rate in zip(*cells, table.values(columns[2]), strict=False):
        rates[sample][terminus, residue] = rate
    return rates, groups_of(table)
