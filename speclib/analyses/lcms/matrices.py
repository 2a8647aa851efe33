"""Matrices of peaks or features by sample, with the samples' labels."""

from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms.feature_tables import CHARGE, RT, RUN
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import warn
from speclib.ingest.formats.peak_columns import INTENSITY, MZ
from speclib.ingest.sheets import labels
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table, read_table

_GROUP = Column("group", "feature")
_LABEL = Column("label", "class condition diagnosis group status", False)
_SUBJECT = Column("subject", "patient individual donor animal", False)


class Matrix(NamedTuple):
    samples: list[str]
    features: list[str]
    values: np.ndarray  # [sample, feature], with 0 for a missing peak
    labels: list[str]  # empty where there is none
    subjects: list[str]  # replicates share one


def read_matrix(path: Path) -> Matrix:
    """A row for each sample, or the members or the matrix that `lcms align` writes."""
    columns = (_LABEL, RUN, _SUBJECT, labels.SPECTRUM._replace(required=False))
    table = read_table(Source.from_file(path), columns)
    table.refuse_overfull()
    aligned = all(column.find(table.header) for column in (_GROUP, MZ, RT))
    return _of_alignment(table) if aligned else _of_samples(table)


def labelled(matrix: Matrix, path: Path) -> Matrix:
    """With the labels and subjects of another table."""
    sample = labels.SPECTRUM._replace(synonyms=f"run {labels.SPECTRUM.synonyms}")
    table = read_table(Source.from_file(path), (sample, _LABEL._replace(required=True)))
    table.refuse_overfull()
    table.require_distinct(names := table.text(sample), "sample")
    label = dict(zip(names, table.text(_LABEL), strict=True))
    subject = dict(zip(names, table.text(_SUBJECT), strict=False))
    return matrix._replace(
        labels=[label.get(name, "") for name in matrix.samples],
        subjects=[subject.get(name) or name for name in matrix.samples],
    )


def of_members(
    groups: Sequence[str], runs: Sequence[str], intensity: np.ndarray | Sequence[float]
) -> Matrix:
    """From a row for each feature of each group."""
    (samples, row), (features, column) = (np.unique(x, return_inverse=True) for x in (runs, groups))
    values = np.zeros((len(samples), len(features)))
    np.add.at(values, (row, column), np.nan_to_num(intensity))
    return Matrix(samples.tolist(), features.tolist(), values, [], samples.tolist())


def _of_samples(table: Table) -> Matrix:
    named = [i for column in (labels.SPECTRUM, RUN) for i in column.find(table.header)]
    taken = {*named, *_LABEL.find(table.header), *_SUBJECT.find(table.header)}
    places = [i for i, name in enumerate(table.header) if i not in taken and name]
    places = _numeric(table, places)
    rows = [f"row {line}" for line in table.lines]
    samples = table.cells(named[0]).to_pylist() if named else rows
    values = np.nan_to_num(table.checked(*places).T)
    return Matrix(
        samples,
        [table.header[i] for i in places],
        values,
        table.text(_LABEL),
        [subject or name for name, subject in zip_longest(samples, table.text(_SUBJECT))],
    )


def _numeric(table: Table, places: list[int]) -> list[int]:
    """A column without any number describes the samples. One with some has a mistyped cell."""
    each = zip(places, table.numbers(*places), strict=True)
    words = [i for i, (values, bad) in each if bad.any() and np.isnan(values[~bad]).all()]
    if words:
        first = table.header[words[0]]
        warn(table.source, f"columns of text are left out: {len(words)}, such as {first!r}")
    return [i for i in places if i not in words]


def _of_alignment(table: Table) -> Matrix:
    groups, runs = table.text(_GROUP), table.text(RUN)
    if runs:
        return of_members(groups, runs, table.values(INTENSITY))
    taken = {i for column in (_GROUP, MZ, RT, CHARGE) for i in column.find(table.header)[:1]}
    places = [i for i in range(len(table.header)) if i not in taken]
    runs = [table.header[i] for i in places]
    return Matrix(runs, groups, np.nan_to_num(table.checked(*places)), [], runs)
