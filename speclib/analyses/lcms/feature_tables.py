"""Read LC-MS features from a table or from featureXML."""

import re

import numpy as np

from speclib.analyses.lcms.features import Features
from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.markup import elements
from speclib.ingest.files.source import Source
from speclib.ingest.formats.peak_columns import INTENSITY as PEAK_INTENSITY
from speclib.ingest.formats.peak_columns import MZ
from speclib.ingest.formats.records import parse_number
from speclib.ingest.tables.accounting import reading, required_amounts
from speclib.ingest.tables.layout import Column, find_header, head_lines
from speclib.ingest.tables.retention_times import RT, seconds
from speclib.ingest.tables.table import Table, binary_kind

CHARGE = Column("charge", "z", required=False)
RUN = Column("run", "file sample", required=False)
# XCMS calls a feature's area `into`, and its height `maxo`.
INTENSITY = PEAK_INTENSITY._replace(synonyms=f"{PEAK_INTENSITY.synonyms} into volume maxo")
# What `lcms features` and `lcms align` write beside the columns that are read.
OWN_COLUMNS = Column(
    "mass", "firstrt lastrt quality noisethreshold score row alignedrt probability"
)


def is_feature_table(source: Source) -> bool:
    """Return whether the file holds features, as opposed to the scans of a run."""
    if binary_kind(source):
        return True
    head = text.head(source).lstrip()
    if head.startswith("<"):
        return "<featureMap" in head
    if "BEGIN IONS" in head:
        return False
    return head[:1].isdigit() or bool(find_header(head_lines(head), [MZ, RT]))


def run_name(source: Source) -> str:
    return re.sub(r"(?i)\.featureXML$", "", source.stem)


def read_features(source: Source, name: str = "") -> dict[str, Features]:
    """Return the features of each run. The file is one run, `name`, unless a column names runs."""
    if not binary_kind(source) and text.head(source).lstrip().startswith("<"):
        return {name: _feature_xml(source)}
    columns = (MZ, RT, CHARGE, INTENSITY, RUN)
    with reading(source, columns, [MZ], matter=[CHARGE], bare_numbers=True) as table:
        if not len(table) or (not table.header and table.widths.min() != 4):
            cause = "a feature table has rows of mz, charge, intensity and rt"
            raise InputError(source.path, cause)
        table.pass_over(OWN_COLUMNS)
        runs = np.array(table.text(RUN) or [name] * len(table))
        found = _checked_features(table)
    return {run: found.take(runs == run) for run in dict.fromkeys(runs.tolist())}


def _checked_features(table: Table) -> Features:
    if table.header:
        mz, charge = map(table.values, (MZ, CHARGE))
        rt = seconds(table)
        intensity = _intensities(table)
    else:
        mz, charge, intensity, rt = table.checked(0, 1, 2, 3)
        if table.widths.max() > 4:
            text.warn(table.source, "no header, so only the first four columns are read")
    bad = (
        ~(mz > 0)
        | np.isnan(rt)
        | (np.nan_to_num(charge) % 1 > 0)
        | (np.abs(charge) > 200)
        | table.overfull
    )
    if bad.any():
        cause = "a feature has an mz, a whole charge, an intensity and an rt"
        raise table.error(int(bad.argmax()), cause)
    if (unknown := np.isnan(intensity)).any():
        line = int(table.lines[unknown.argmax()])
        text.warn(table.source, "some features have no intensity, and count as missed", line)
    return Features(mz, np.nan_to_num(charge).astype(np.int64), rt, np.nan_to_num(intensity))


def _intensities(table: Table) -> np.ndarray:
    """Return the intensities. Without any, features can still be aligned by mass and time."""
    try:
        return required_amounts(table, INTENSITY)
    except InputError as error:
        if table.position(INTENSITY) is not None and not np.isnan(table.values(INTENSITY)).all():
            raise
        text.warn(table.source, f"every intensity is taken as 0: {error.cause}")
        return np.zeros(len(table))


def _feature_xml(source: Source) -> Features:
    rows = []
    for feature in elements(source, ("feature",), nested=True):
        fields = {child.tag + child.get("dim"): child.text for child in feature.children}
        # Dimension 1 of a position is the m/z, and dimension 0 is the time.
        keys = ("position1", "charge", "position0", "intensity")
        row = [parse_number(fields.get(key, "0")) for key in keys]
        if None in row or not row[0]:
            raise InputError(source.path, "this feature has no position", feature.line)
        rows.append(row)
    if not rows:
        raise InputError(source.path, "the file holds no features")
    mz, charge, rt, intensity = np.array(rows, dtype=float).T
    return Features(mz, charge.astype(np.int64), rt, intensity)
