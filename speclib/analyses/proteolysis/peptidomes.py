"""Read tables of peptides with their intensities, as search engines export them."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from speclib.analyses.proteolysis.times import TIME, time_values, times_of
from speclib.chemistry.peptides import Peptide
from speclib.chemistry.residues import AMINO_ACIDS
from speclib.differences import loading
from speclib.errors import InputError, OnError, report
from speclib.gaps import FILLED_IN, fillers
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.sheets.cells import warn_of_spellings
from speclib.ingest.tables.accounting import reading, required_amounts
from speclib.ingest.tables.data_columns import SAMPLES, data_columns
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.peptide_columns import PEPTIDE
from speclib.ingest.tables.retention_times import RT, seconds
from speclib.ingest.tables.table import Table
from speclib.ingest.tables.units import amounts as amounts_at

SAMPLE = Column("sample", "samplename run experiment rawfile file", required=False)
GROUP = Column("group", "condition class label diagnosis treatment", required=False)
REPLICATE = Column(
    "replicate", "rep repl bioreplicate biologicalreplicate technicalreplicate", required=False
)
CHARGE = Column("charge", "z precursorcharge", required=False)
INTENSITY = Column(
    "intensity",
    "area peakarea abundance quantity amount volume totalarea totalintensity",
    required=False,
)
_OF_A_SAMPLE = re.compile(r"(?i)(?:intensity|area|abundance)[ :_]+(.+)|(.+)[ _](?:intensity|area)")
_OF_PARTS = re.compile(r"(?i)frac|slice|band|charge|mod|ptm|protein|accession")  # rightly summed
_MOST_TIMES = 12  # More times than this, with few peptides in common, are retention times.

Key = tuple[str, str]  # a sample, and its time or ""
_OfRun = tuple[tuple[str, ...], float]  # a sample, time and replicate, and an intensity


class Peptidome(NamedTuple):
    sequences: list[str]  # all that are listed, even without a reading
    readings: dict[Key, dict[str, float]]  # then by sequence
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


def at_time(time: str) -> str:
    return f" at time {time}" if time else ""


def read_peptidome(source: Source, on_error: OnError | None) -> Peptidome:
    """Return the intensities of each sample, at each of its times.

    A sequence's modified forms are summed. A row that is repeated for several proteins counts once.
    A sample's replicates are averaged.
    """
    columns = (PEPTIDE, SAMPLE, GROUP, INTENSITY, TIME)
    with reading(source, columns, [PEPTIDE], matter=(SAMPLE, GROUP)) as table:
        peptides = peptides_of(table, on_error)
        intensities = _intensities(table)
        is_long = len(intensities) == 1
        groups = groups_of(table, intensities[0][0]) if is_long else {}
        times = _time_points(table, peptides)
        replicates = (is_long and table.text(REPLICATE)) or [""] * len(table)
        times = _with_unnamed_times(table, times, replicates, *intensities[0])
    runs: dict[Key, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    rows: set[tuple[str, str, str, Peptide | None, float]] = set()
    for samples, values in intensities:
        if (values < 0).any():
            raise table.error(int((values < 0).argmax()), "an intensity is below 0")
        cells = (samples, times, replicates, peptides, np.nan_to_num(values).tolist())
        rows.update(zip(*cells, strict=True))
    gaps = _filled_gaps(source, [(row[:3], row[-1]) for row in rows if row[-1]])
    # Summing from the smallest value gives the same total in any order of rows.
    for sample, time, replicate, peptide, value in sorted(rows, key=lambda row: row[-1]):
        found = runs[sample, time][replicate]  # A sample without any reading is listed too.
        if peptide and value and ((sample, time, replicate), value) not in gaps:
            found[peptide.residues] = found.get(peptide.residues, 0) + value
    sequences = sorted({peptide.residues for peptide in peptides if peptide})
    readings = {key: _averaged([runs[key][x] for x in sorted(runs[key])]) for key in sorted(runs)}
    return Peptidome(sequences, readings, groups)


def _filled_gaps(source: Source, readings: list[_OfRun]) -> set[_OfRun]:
    """Return the readings that stand for gaps: with one number for all runs, or one for each."""
    by_run = defaultdict(list)
    for run, value in readings:
        by_run[run].append(value)
    (common,) = fillers([np.array([value for _, value in readings])])
    own = dict(zip(by_run, fillers(map(np.array, by_run.values())), strict=True))
    gaps = [(run, value) for run, value in readings if value in (common, own[run])]
    if gaps:
        warn(source, f"{FILLED_IN}: {len(gaps)} values")
    return set(gaps)


def _with_unnamed_times(
    table: Table, times: list[str], replicates: list[str], samples: list[str], values: np.ndarray
) -> list[str]:
    """Return the times, with any unknown column that tells a peptide's several readings apart."""
    charges = table.text(CHARGE) or [""] * len(table)
    forms = list(zip(samples, times, replicates, table.text(PEPTIDE), charges, strict=True))
    read = np.flatnonzero(values > 0)
    distinct = len({forms[row] for row in read})
    repeats = len({(forms[row], values[row]) for row in read}) - distinct
    if repeats <= 0.2 * distinct:
        return times
    advice = "If they are time points or replicates, call that column 'time' or 'replicate'"
    for place, heading in enumerate(table.header):
        if place in table.taken or _OF_PARTS.search(heading) or INTENSITY.find([heading]):
            continue
        cells = table.cells(place).to_pylist()
        parted = len({(forms[row], cells[row]) for row in read}) - distinct
        if parted >= 0.8 * repeats and len(set(cells)) <= max(_MOST_TIMES, distinct / 10):
            cause = f"a peptide's rows differ in {quote(heading)}, so they are kept apart as times"
            warn(table.source, f"{cause}. {advice}. To have them summed, remove it")
            return [
                " ".join(both).strip() for both in zip(times, table.text_at(place), strict=True)
            ]
    if repeats > 0.5 * distinct:
        cause = "many peptides have several rows in a sample, which are summed"
        warn(table.source, f"{cause}. {advice}")
    return times


def _averaged(replicates: list[dict[str, float]]) -> dict[str, float]:
    """Return each sequence's geometric mean, with the replicates at an even loading."""
    sequences = sorted(set().union(*replicates))
    if len(replicates) == 1 or not sequences:
        return replicates[0]
    logs = np.log([[run.get(sequence, np.nan) for run in replicates] for sequence in sequences])
    means = np.exp(np.nanmean(logs - loading(logs), axis=1))
    return dict(zip(sequences, means.tolist(), strict=True))


def _time_points(table: Table, peptides: list[Peptide | None]) -> list[str]:
    """Return each row's time point, or "" if the table has none."""
    blank = [""] * len(table)
    times, samples = times_of(table) or blank, table.text(SAMPLE) or blank
    points = len(set(zip(samples, times, strict=True))) / max(len(set(samples)), 1)
    if points > _MOST_TIMES:
        rows = set(zip(samples, peptides, times, strict=True))
        if len(rows) < 1.5 * len({row[:2] for row in rows}):
            warn(table.source, "the times differ from peptide to peptide, so they are not used")
            return blank
    return times


def groups_of(table: Table, samples: list[str]) -> dict[str, str]:
    groups: dict[str, str] = {}
    for row, (sample, group) in enumerate(zip(samples, table.text(GROUP), strict=False)):
        if group and groups.setdefault(sample, group) != group:
            raise table.error(row, f"the sample {sample!r} is in two groups")
    warn_of_spellings("Groups", groups.values(), set(groups.values()))
    return groups


def read_listed(source: Source, on_error: OnError | None) -> list[Listed]:
    """Return the peptides to look for among features."""
    with reading(source, (PEPTIDE, RT._replace(required=False)), [PEPTIDE], matter=[RT]) as table:
        peptides = peptides_of(table, on_error, need_masses=True)
        found = zip(peptides, seconds(table).tolist(), strict=True)
    return [Listed(peptide, time) for peptide, time in found if peptide]


def read_amounts(source: Source, on_error: OnError | None) -> dict[str, float]:
    """Return the amounts at the table's first time. A peptide without an intensity counts as 1."""
    with reading(source, (PEPTIDE, INTENSITY, TIME), [PEPTIDE], matter=[INTENSITY]) as table:
        peptides = peptides_of(table, on_error)
        position = table.position(INTENSITY)
        values = np.ones(len(table)) if position is None else amounts_at(table, position)[0]
        times = np.nan_to_num(time_values(table))
    amounts: dict[str, float] = defaultdict(float)
    for peptide, value, time in zip(peptides, np.nan_to_num(values, nan=1), times, strict=True):
        if peptide and value > 0 and time == times.min():
            amounts[peptide.residues] += value
    if not amounts:
        raise InputError(source.path, "no peptide has an amount above 0 to start from")
    return amounts


def peptides_of(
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
    if not samples and (sample_of := sample_columns(table)):
        return [([name] * len(table), amounts_at(table, i)[0]) for i, name in sample_of.items()]
    values = required_amounts(table, INTENSITY)
    if not samples and any(groups := table.text(GROUP)):  # Groups are never summed.
        replicates = table.text(REPLICATE) or [""] * len(table)
        samples = [" ".join(names).strip() for names in zip(groups, replicates, strict=True)]
    if "" in samples:
        raise table.error(samples.index(""), "this row has no sample")
    return [(samples or [table.source.stem] * len(table), values)]


def sample_in(heading: str) -> str:
    """Return "A" for a heading such as "Intensity A" or "A area", and otherwise nothing."""
    match = _OF_A_SAMPLE.fullmatch(heading)
    return match[1] or match[2] if match and not INTENSITY.find([heading]) else ""


def sample_columns(table: Table) -> dict[int, str]:
    """Return the sample of each column that names one, but not of "Mean area"."""
    found = {i: name for i, heading in enumerate(table.header) if (name := sample_in(heading))}
    return {place: found[place] for place in data_columns(table, found, SAMPLES)}
