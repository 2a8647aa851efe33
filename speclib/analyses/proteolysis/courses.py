"""Read time courses, and sort their runs into groups, samples and replicates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from speclib.analyses.proteolysis import peptidomes
from speclib.analyses.proteolysis.peptidomes import GROUP, INTENSITY, REPLICATE, SAMPLE
from speclib.analyses.proteolysis.run_names import parse_run_name, without_replicate
from speclib.analyses.proteolysis.times import TIME, in_one_unit, time_values
from speclib.errors import OnError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import warn
from speclib.ingest.sheets.cells import warn_of_spellings
from speclib.ingest.tables.accounting import lacking, reading, required_amounts
from speclib.ingest.tables.data_columns import SAMPLES, data_columns
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.peptide_columns import PEPTIDE
from speclib.ingest.tables.table import Table
from speclib.ingest.tables.units import amounts

_MODIFICATIONS = Column("modifications", "modification mods ptm", required=False)
_NEEDS_TIME = "a time course needs a time, of 0 or more"


class Run(NamedTuple):
    """One measurement of the digest. A name that the table does not give is empty."""

    group: str
    sample: str
    replicate: str
    time: float


class Series(NamedTuple):
    """The runs that are fitted together."""

    name: str
    group: str
    tube_of: dict[Run, str]  # Runs that were drawn from one digest have the same tube.
    pools: bool  # whether it stands for its group, and is not just one of its samples


class Courses(NamedTuple):
    sequences: list[str]  # all that are listed, even without a reading
    readings: dict[Run, list[tuple[str, float]]]  # A sequence may be there more than once.
    series: list[Series]


def read_courses(source: Source, on_error: OnError | None) -> Courses:
    columns = (PEPTIDE, SAMPLE, GROUP, REPLICATE, INTENSITY, TIME)
    forms: dict[tuple[Run, str], dict[Any, set[float]]] = defaultdict(lambda: defaultdict(set))
    runs = set()
    with reading(source, columns, [PEPTIDE], matter=(SAMPLE, GROUP, REPLICATE)) as table:
        peptides = peptidomes.peptides_of(table, on_error)
        charges = table.text(peptidomes.CHARGE) or [
            cell.partition("/")[2] for cell in table.text(PEPTIDE)
        ]
        modifications = table.text(_MODIFICATIONS) or [""] * len(table)
        for of_row, values in _columns(table):
            runs.update(of_row)
            for row in np.flatnonzero(np.nan_to_num(values)):
                if peptide := peptides[row]:
                    form = (peptide, charges[row], modifications[row])
                    forms[of_row[row], peptide.residues][form].add(float(values[row]))
    if any(len(values) > 1 for by_form in forms.values() for values in by_form.values()):
        cause = "rows that repeat a peptide at one time are taken as replicates, and not summed"
        warn(source, f"{cause}. A column 'replicate' lets each have its own loading and activity")
    readings: dict[Run, list[tuple[str, float]]] = {run: [] for run in sorted(runs)}
    for run, sequence in sorted(forms):
        readings[run] += [(sequence, value) for value in _joined(forms[run, sequence].values())]
    sequences = sorted({peptide.residues for peptide in peptides if peptide})
    return Courses(sequences, readings, _series(list(readings), source.stem))


def _joined(forms: Iterable[set[float]]) -> list[float]:
    """Return a sequence's readings in one run. Its modified forms and charges are summed."""
    repeats = [sorted(values) for values in forms]
    return repeats[0] if len(repeats) == 1 else [sum(sorted(map(fmean, repeats)))]


def _columns(table: Table) -> Iterator[tuple[list[Run], np.ndarray]]:
    """Yield each column of intensities, with the run of each of its rows."""
    blank = [""] * len(table)
    groups, samples, replicates = (table.text(one) or blank for one in (GROUP, SAMPLE, REPLICATE))
    for names, what in ((samples, "sample"), (groups, "group")):
        if "" in names and any(names):
            raise table.error(names.index(""), f"this row has no {what}")
        warn_of_spellings(f"{what.title()}s", names, set(names))
    if table.position(TIME) is None:
        for place, (stem, replicate, time) in _timed_headings(table).items():
            cells = zip(groups, samples, replicates, strict=True)
            runs = [
                Run(group, f"{sample} {stem}".strip(), f"{own} {replicate}".strip(), time)
                for group, sample, own in cells
            ]
            yield runs, amounts(table, place)[0]
        return
    times = time_values(table)
    if not (times >= 0).all():
        raise table.error(int((times >= 0).argmin()), _NEEDS_TIME)
    runs = list(map(Run, groups, samples, replicates, times.tolist()))
    headings = _sample_headings(table)
    if not headings:
        yield runs, required_amounts(table, INTENSITY)
    for place, name in headings.items():
        if any(samples):
            named = [run._replace(replicate=f"{run.replicate} {name}".strip()) for run in runs]
        else:
            named = [run._replace(sample=f"rep{name}" if name.isdigit() else name) for run in runs]
        yield named, amounts(table, place)[0]


def _sample_headings(table: Table) -> dict[int, str]:
    """Return the columns such as "Intensity A" or "rep2", in a table with a column of times."""
    has_one = table.position(INTENSITY) is not None
    if has_one and table.text(SAMPLE):
        return {}
    if (found := peptidomes.sample_columns(table)) or has_one:
        return found
    found = {i: name for i, name in enumerate(table.header) if without_replicate(name)[1]}
    return {place: found[place] for place in data_columns(table, found, SAMPLES)}


def _timed_headings(table: Table) -> dict[int, tuple[str, str, float]]:
    """Return the sample, the replicate and the time of each column such as "control 4h rep2"."""
    names = {i: peptidomes.sample_in(heading) or heading for i, heading in enumerate(table.header)}
    parsed = {i: parse_run_name(name) for i, name in names.items() if i not in table.taken}
    times = {i: name.time for i, name in parsed.items() if name.time is not None}
    if len(set(times.values())) < 2:
        raise lacking(table, f"{_NEEDS_TIME}, in a column or in headings such as '4h'", TIME)
    times = dict(
        zip(times, in_one_unit(table, [parsed[i] for i in times], "headings"), strict=True)
    )
    found: dict[int, tuple[str, str, float]] = {}
    repeats: dict[tuple[str, float], int] = defaultdict(int)
    for i, time in times.items():
        stem = parsed[i].stem
        repeats[stem, time] += 1  # Columns with the same heading are replicates.
        found[i] = (stem, parsed[i].replicate or str(repeats[stem, time]), time)
    return found


def _series(runs: list[Run], table_name: str) -> list[Series]:
    """Return what to fit: each group, and then each sample that is a time course of its own."""
    pooled, own = [], []
    by_group = _sorted_by(runs, [run.group for run in runs])
    names = [name for members in by_group.values() for name in {run.sample for run in members}]
    for group, members in by_group.items():
        by_sample = _sorted_by(members, [run.sample for run in members])
        courses = {name: of for name, of in by_sample.items() if name and _is_course(of)}
        if not courses:
            pooled += _of_single_times(members, group, table_name)
            continue
        stems = {name: group or _stem_of_replicate(name) for name in by_sample}
        for stem in sorted({stem for stem in stems.values() if stem is not None}):
            tubes = {run: run.sample for run in members if stems[run.sample] == stem}
            if len(set(tubes.values())) > 1:
                pooled.append(Series(stem or table_name, stem, tubes, True))
        for name, of in by_sample.items():
            alone = stems[name] is None or list(stems.values()).count(stems[name]) == 1
            if name in courses or alone:
                shown = f"{group} {name}" if names.count(name) > 1 else name
                tubes = {run: run.replicate for run in of}
                own.append(
                    Series(shown, group or ("" if alone else stems[name] or ""), tubes, alone)
                )
    return pooled + own


def _of_single_times(runs: list[Run], group: str, table_name: str) -> list[Series]:
    """Return the course whose points are these samples, or several if their names say so."""
    names = {run: parse_run_name(run.sample) for run in runs}
    tubes = {run: f"{name.stem}/{name.replicate}/{run.replicate}" for run, name in names.items()}
    by_stem = _sorted_by(runs, [names[run].stem for run in runs])
    if group or len(by_stem) == 1 or not all(map(_is_course, by_stem.values())):
        return [Series(group or table_name, group, tubes, True)]
    return [
        Series(stem or table_name, "", {run: tubes[run] for run in of}, True)
        for stem, of in by_stem.items()
    ]


def _stem_of_replicate(name: str) -> str | None:
    stem, replicate = without_replicate(name)
    return stem if replicate else None


def _is_course(runs: list[Run]) -> bool:
    return len({run.time for run in runs}) > 1


def _sorted_by(runs: list[Run], names: list[str]) -> dict[str, list[Run]]:
    found = defaultdict(list)
    for name, run in sorted(zip(names, runs, strict=True)):
        found[name].append(run)
    return found
