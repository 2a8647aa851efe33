"""Tables of LC-MS features, featureXML, and matrices of peaks with their labels."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from speclib.errors import InputError
from speclib.ingest import labels, text
from speclib.ingest.formats.peak_columns import INTENSITY, MZ
from speclib.ingest.formats.records import parse_number
from speclib.ingest.layout import Column, find_header, head_lines
from speclib.ingest.markup import elements
from speclib.ingest.source import Source
from speclib.ingest.table import Table, binary_kind, read_table
from speclib.lcms.features import Features

RT = Column("rt", "retentiontime rtinseconds rtapex rts time")
_CHARGE, _RUN = Column("charge", "z", False), Column("run", "file sample", False)
_GROUP, _SUBJECT = (
    Column("group", "feature"),
    Column("subject", "patient individual donor animal", False),
)
_LABEL = Column("label", "class condition diagnosis group status", False)


def is_feature_table(source: Source) -> bool:
    if binary_kind(source):
        return True
    head = text.head(source).lstrip()
    if head.startswith("<"):
        return "<featureMap" in head
    return "BEGIN IONS" not in head and bool(
        head[:1].isdigit() or find_header(head_lines(head), [MZ, RT])
    )


def read_features(source: Source) -> dict[str, Features]:
    """By run: the file itself, unless a column names several."""
    if not binary_kind(source) and text.head(source).lstrip().startswith("<"):
        return {source.stem.removesuffix(".featureXML"): _feature_xml(source)}
    table = read_table(source, (MZ, RT, _CHARGE, INTENSITY, _RUN), bare_numbers=True)
    if not len(table) or (not table.header and table.widths.min() != 4):
        raise InputError(source.path, "a feature table has rows of mz, charge, intensity and rt")
    named = (table.values(column) for column in (MZ, _CHARGE, INTENSITY, RT))
    mz, charge, intensity, rt = named if table.header else table.checked(0, 1, 2, 3)
    if table.header and "min" in table.header[table.position(RT) or 0].lower():
        rt = 60 * rt
    bad = (
        ~(mz > 0)
        | np.isnan(rt)
        | (np.nan_to_num(charge) % 1 > 0)
        | (np.abs(charge) > 200)
        | table.overfull
    )
    if bad.any():
        raise table.error(
            int(bad.argmax()), "a feature has an mz, a whole charge, an intensity and an rt"
        )
    found = Features(mz, np.nan_to_num(charge).astype(np.int64), rt, np.nan_to_num(intensity))
    runs = np.array(table.text(_RUN) or [source.stem] * len(table))
    return {name: found.take(runs == name) for name in dict.fromkeys(runs.tolist())}


def _feature_xml(source: Source) -> Features:
    rows = []
    for feature in elements(source, ("feature",), nested=True):
        own = {child.tag + child.get("dim"): child.text for child in feature.children}
        row = [
            parse_number(own.get(key, "0"))
            for key in ("position1", "charge", "position0", "intensity")
        ]
        if None in row or not row[0]:
            raise InputError(source.path, "this feature has no position", feature.line)
        rows.append(row)
    if not rows:
        raise InputError(source.path, "the file holds no features")
    mz, charge, rt, intensity = np.array(rows, dtype=float).T
    return Features(mz, charge.astype(np.int64), rt, intensity)


class Matrix(NamedTuple):
    samples: list[str]
    features: list[str]
    values: np.ndarray  # [sample, feature], with 0 for a missing peak
    labels: list[str]  # empty where there is none
    subjects: list[str]  # replicates share one


def read_matrix(path: Path, labels_path: Path | None) -> Matrix:
    """A row for each sample, or the members or the matrix that `lcms align` writes."""
    table = read_table(
        Source.from_file(path), (_LABEL, _RUN, _SUBJECT, labels.SPECTRUM._replace(required=False))
    )
    if table.overfull.any():
        raise table.overfull_error(int(table.overfull.argmax()))
    aligned = all(column.find(table.header) for column in (_GROUP, MZ, RT))
    found = _of_alignment(table) if aligned else _of_samples(table)
    if labels_path:
        about = read_table(
            Source.from_file(labels_path),
            (
                sample := labels.SPECTRUM._replace(synonyms=f"run {labels.SPECTRUM.synonyms}"),
                _LABEL._replace(required=True),
            ),
        )
        names = about.text(sample)
        label, subject = (
            dict(zip(names, about.text(c) or names, strict=True)) for c in (_LABEL, _SUBJECT)
        )
        found = found._replace(
            labels=[label.get(s, "") for s in found.samples],
            subjects=[subject.get(s, s) for s in found.samples],
        )
    if not any(found.labels) or not found.features:
        raise InputError(
            labels_path or path,
            "no sample has peaks and a label; add a column 'label', or give --labels",
        )
    return found


def _of_samples(table: Table) -> Matrix:
    named = [i for column in (labels.SPECTRUM, _RUN) for i in column.find(table.header)]
    taken = {*named, *_LABEL.find(table.header), *_SUBJECT.find(table.header)}
    places = [i for i, name in enumerate(table.header) if i not in taken and name]
    rows = [f"row {line}" for line in table.lines]
    samples = table.cells(named[0]).to_pylist() if named else rows
    values = np.nan_to_num(table.checked(*places).T)
    return Matrix(
        samples,
        [table.header[i] for i in places],
        values,
        table.text(_LABEL),
        table.text(_SUBJECT) or samples,
    )


def _of_alignment(table: Table) -> Matrix:
    groups, runs = table.text(_GROUP), table.text(_RUN)
    if not runs:
        taken = {i for column in (_GROUP, MZ, RT, _CHARGE) for i in column.find(table.header)[:1]}
        places = [i for i in range(len(table.header)) if i not in taken]
        runs = [table.header[i] for i in places]
        return Matrix(runs, groups, np.nan_to_num(table.checked(*places)), [], runs)
    (samples, row), (features, column) = (np.unique(x, return_inverse=True) for x in (runs, groups))
    values = np.zeros((len(samples), len(features)))
    np.add.at(values, (row, column), np.nan_to_num(table.values(INTENSITY)))
    return Matrix(samples.tolist(), features.tolist(), values, [], samples.tolist())
