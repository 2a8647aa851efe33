"""Matrices of peaks or features by sample, with the samples' labels."""

from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms.feature_tables import CHARGE, RUN
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import warn
from speclib.ingest.formats.peak_columns import INTENSITY, MZ
from speclib.ingest.sheets import labels
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.retention_times import RT
from speclib.ingest.tables.table import Table, read_table

_GROUP = Column("group", "feature")
_LABEL = Column("label", "class condition diagnosis group status", required=False)
_SUBJECT = Column("subject", "patient individual donor animal", required=False)
_SAMPLE = Column("sample", required=False)


class Matrix(NamedTuple):
    samples: list[str]
    features: list[str]
    values: np.ndarray  # [sample, feature], with 0 for a missing peak
    labels: list[str]  # empty where there is none
    subjects: list[str]  # replicates share one


def read_matrix(path: Path) -> Matrix:
    """Read a table with a row for each sample, or the members or matrix of `lcms align`."""
    columns = (_LABEL, RUN, _SUBJECT, labels.SPECTRUM._replace(required=False))
    table = read_table(Source.from_file(path), columns)
    table.refuse_overfull()
    aligned = all(column.find(table.header) for column in (_GROUP, MZ, RT))
    return _of_alignment(table) if aligned else _of_samples(table)


def labelled(matrix: Matrix, path: Path) -> Matrix:
    """Return the matrix with the labels and subjects that the table at `path` gives."""
    sample = labels.SPECTRUM._replace(synonyms=f"run {labels.SPECTRUM.synonyms}")
    table = read_table(Source.from_file(path), (sample, _LABEL._replace(required=True)))
    table.refuse_overfull()
    names = table.text(sample)
    table.require_distinct(names, "sample")
    label = dict(zip(names, table.text(_LABEL), strict=True))
    subject = dict(zip(names, _subjects(table), strict=False))
    return matrix._replace(
        labels=[label.get(name, "") for name in matrix.samples],
        subjects=[
            subject.get(name) or own
            for name, own in zip(matrix.samples, matrix.subjects, strict=True)
        ],
    )


def of_members(
    groups: Sequence[str], runs: Sequence[str], intensity: np.ndarray | Sequence[float]
) -> Matrix:
    """Return the matrix of aligned features, given the group, run and intensity of each."""
    samples, row = np.unique(runs, return_inverse=True)
    features, column = np.unique(groups, return_inverse=True)
    values = np.zeros((len(samples), len(features)))
    np.add.at(values, (row, column), np.nan_to_num(intensity))
    return Matrix(samples.tolist(), features.tolist(), values, [], samples.tolist())


def _of_samples(table: Table) -> Matrix:
    """Read a table with a row for each sample and a column for each feature."""
    name_columns = [*labels.SPECTRUM.find(table.header), *RUN.find(table.header)]
    taken = {*name_columns, *_LABEL.find(table.header), *_SUBJECT.find(table.header)}
    places = [i for i, name in enumerate(table.header) if i not in taken and name]
    places = _numeric(table, places)
    if name_columns:
        samples = table.cells(name_columns[0]).to_pylist()
    else:
        samples = [f"row {line}" for line in table.lines]
    return Matrix(
        samples=samples,
        features=[table.header[i] for i in places],
        values=np.nan_to_num(table.checked(*places).T),
        labels=table.text(_LABEL),
        subjects=[subject or name for name, subject in zip_longest(samples, _subjects(table))],
    )


def _subjects(table: Table) -> list[str]:
    """Return the column that replicates share. Beside a column of spectra, that is `sample`."""
    subjects = table.text(_SUBJECT)
    if subjects or len(labels.SPECTRUM.find(table.header)) < 2:
        return subjects
    return table.text(_SAMPLE)


def _numeric(table: Table, places: list[int]) -> list[int]:
    """Return the places without those of columns that hold only text.

    Such a column describes the samples. One that mixes text and numbers has a mistyped cell, so it
    is kept, and refused when it is read.
    """
    text_columns = [
        place
        for place, (values, bad) in zip(places, table.numbers(*places), strict=True)
        if bad.any() and np.isnan(values[~bad]).all()
    ]
    if text_columns:
        first = table.header[text_columns[0]]
        warn(table.source, f"columns of text are left out: {len(text_columns)}, such as {first!r}")
    return [place for place in places if place not in text_columns]


def _of_alignment(table: Table) -> Matrix:
    """Read a table with a row for each member of a group, or with a column for each run."""
    groups = table.text(_GROUP)
    runs = table.text(RUN)
    if runs:
        return of_members(groups, runs, table.values(INTENSITY))
    taken = {i for column in (_GROUP, MZ, RT, CHARGE) for i in column.find(table.header)[:1]}
    places = [i for i in range(len(table.header)) if i not in taken]
    runs = [table.header[i] for i in places]
    return Matrix(runs, groups, np.nan_to_num(table.checked(*places)), [], runs)
