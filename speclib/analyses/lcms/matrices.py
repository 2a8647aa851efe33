"""Matrices of peaks or features by sample, with the samples' labels."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import compress, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms.feature_tables import CHARGE, INTENSITY, OWN_COLUMNS, RUN
from speclib.errors import InputError, SpeclibError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.peak_columns import MZ
from speclib.ingest.sheets.cells import filled_cells
from speclib.ingest.sheets.names import match_names
from speclib.ingest.tables.accounting import lacking, reading, required_amounts
from speclib.ingest.tables.data_columns import FEATURES, SAMPLES, data_columns
from speclib.ingest.tables.label_columns import SPECTRUM
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.retention_times import RT
from speclib.ingest.tables.table import Table
from speclib.ingest.tables.units import amounts

_GROUP = Column("group", "feature")
_LABEL = Column("label", "class condition diagnosis group status", required=False)
_SUBJECT = Column(
    "subject",
    "subjectid patient patientid individual individualid participant participantid donor donorid "
    "volunteer animal animalid mouse mouseid rat ratid pair bioreplicate biologicalreplicate "
    "biorep",
    required=False,
)
_SAMPLE = Column("sample", required=False)
_NAME = SPECTRUM._replace(synonyms=f"run {SPECTRUM.synonyms}")
_TRANSPOSE = "A matrix needs a row for each sample: if its rows are features, transpose it"


class Matrix(NamedTuple):
    samples: list[str]
    features: list[str]
    values: np.ndarray  # [sample, feature], as written, with NaN for an empty cell
    labels: list[str]  # empty where there is none
    subjects: list[str]  # replicates share one, and so do the samples of a pair


class _Run(NamedTuple):
    """A sample of a matrix, in the form in which spectra are matched with a table's names."""

    name: str
    source: str
    sample: str | None = None


def read_matrix(path: Path) -> Matrix:
    """Read a table with a row for each sample, or the members or matrix of `lcms align`."""
    columns = (_LABEL, RUN, _SUBJECT, SPECTRUM._replace(required=False))
    try:
        with reading(Source.from_file(path), columns, [SPECTRUM, RUN]) as table:
            table.refuse_overfull()
            aligned = all(column.find(table.header) for column in (_GROUP, MZ, RT))
            return _of_alignment(table) if aligned else _of_samples(table)
    except InputError as error:
        if not error.cause.startswith("not a table with a header"):
            raise
        raise InputError(path, f"{error.cause}. {_TRANSPOSE}", error.line) from None


def labelled(matrix: Matrix, path: Path, file_of: Mapping[str, str]) -> Matrix:
    """Return the matrix with the labels and subjects that the table at `path` gives.

    `file_of` has the file of each run, where that is known.
    """
    columns = (_NAME, _LABEL._replace(required=True))
    with reading(Source.from_file(path), columns, [_NAME], matter=[_SUBJECT]) as table:
        table.refuse_overfull()
        names = table.text(_NAME)
        table.require_distinct(names, "sample")
        label = dict(zip(names, _names(table, _LABEL), strict=True))
        subject = dict(zip(names, _subjects(table), strict=False))
    matched = _matched([_Run(name, file_of.get(name, name)) for name in matrix.samples], names)
    if matrix.samples and not any(matched):
        if set(names) & set(matrix.features):
            raise InputError(path, f"its samples are columns of the matrix. {_TRANSPOSE}")
        cause = f"none of its rows names a run or sample, such as {quote(matrix.samples[0])}"
        raise InputError(path, f"{cause}; it has {quote(names[0]) if names else 'no rows'}")
    if unused := sorted(set(names) - {*matched, ""}):
        warn(table.source, f"rows that name no run: {len(unused)}, such as {quote(unused[0])}")
    return matrix._replace(
        labels=[label[name] if name else "" for name in matched],
        subjects=[
            (name and subject.get(name)) or own
            for name, own in zip(matched, matrix.subjects, strict=True)
        ],
    )


def _matched(runs: list[_Run], names: list[str]) -> list[str | None]:
    """Return the table's name for each run, as `build` finds it for a spectrum.

    A matrix has lost its runs' files, so a name also counts without its folders and endings.
    """
    stems = {name: re.sub(r"^.*[/\\]|(\.[A-Za-z]\w*)+$", "", name).casefold() for name in names}
    uses = Counter(stems.values())
    by_stem = {stem: name for name, stem in stems.items() if uses[stem] == 1}
    found = match_names(runs, filter(None, names))
    return [name or by_stem.get(run.name.casefold()) for run, name in zip(runs, found, strict=True)]


def of_members(
    groups: Sequence[str], runs: Sequence[str], intensity: np.ndarray | Sequence[float]
) -> Matrix:
    """Return the matrix of aligned features, given the group, run and intensity of each."""
    samples, row = np.unique(runs, return_inverse=True)
    features, column = np.unique(groups, return_inverse=True)
    values = np.zeros((len(samples), len(features)))
    np.add.at(values, (row, column), np.nan_to_num(intensity))
    for run in samples[~values.any(axis=1)].tolist():
        raise SpeclibError(f"the run {run!r} has no intensity column, or only zeros in it.")
    values[values == 0] = np.nan
    return Matrix(samples.tolist(), features.tolist(), values, [], samples.tolist())


def _of_samples(table: Table) -> Matrix:
    """Read a table with a row for each sample and a column for each feature."""
    table.matter.append(_SUBJECT)
    name_columns = [*SPECTRUM.find(table.header), *RUN.find(table.header)]
    if not table.header[0]:  # R and pandas give the rows' names no heading.
        name_columns.append(0)
    known = {*name_columns, *_LABEL.find(table.header), *_SUBJECT.find(table.header)}
    others = {i: name for i, name in enumerate(table.header) if i not in known and name}
    places = data_columns(table, others, FEATURES)
    values = table.checked(*places).reshape(len(places), len(table))
    filled = ~np.isnan(values).all(axis=1)  # A column without any number is no feature.
    if name_columns:
        samples = table.text_at(name_columns[0])
    else:
        samples = [f"row {line}" for line in table.lines]
    return Matrix(
        samples=samples,
        features=[table.header[i] for i in compress(places, filled)],
        values=values[filled].T,
        labels=_names(table, _LABEL),
        subjects=[subject or name for name, subject in zip_longest(samples, _subjects(table))],
    )


def _names(table: Table, column: Column) -> list[str]:
    """Return a column's cells, if the table has it, with "" for marks such as NA."""
    return filled_cells(table, table.position(column)) if table.text(column) else []


def _subjects(table: Table) -> list[str]:
    """Return the column that replicates share. Beside a column of spectra, that is `sample`."""
    subjects = _names(table, _SUBJECT)
    if subjects or len(SPECTRUM.find(table.header)) < 2:
        return subjects
    return table.text(_SAMPLE)


def _of_alignment(table: Table) -> Matrix:
    """Read a table with a row for each member of a group, or with a column for each run."""
    groups = table.text(_GROUP)
    runs = table.text(RUN)
    table.pass_over(MZ, RT, CHARGE, OWN_COLUMNS)
    if runs:
        return of_members(groups, runs, required_amounts(table, INTENSITY))
    others = {i: name for i, name in enumerate(table.header) if i not in table.taken and name}
    places = data_columns(table, others, SAMPLES)
    if not places:
        raise lacking(table, "the table needs a column of intensities for each run")
    runs = [table.header[i] for i in places]
    return Matrix(runs, groups, amounts(table, *places), [], runs)
