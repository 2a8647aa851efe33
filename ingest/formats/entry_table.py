"""The long table that speclib exports, as TSV or Parquet: one row a peak."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow.compute as pc

from speclib.errors import InputError
from speclib.ingest.files.text import quote
from speclib.ingest.formats.notes import MARK, PER_ENTRY, PER_PEAK, NoteReader, cell
from speclib.ingest.formats.peaks import MAX_POINTS, TOO_MANY_POINTS, whole_intensities
from speclib.ingest.formats.records import parse_charge, parse_level
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.numerals import why_bad
from speclib.ingest.tables.table import ParquetTable, Table
from speclib.spectra.spectrum import Spectrum

COLUMNS = {
    "entry": "int64",  # names may repeat
    "spectrum": "string",
    "label": "string",
    "mz": "float64",
    "intensity": "float64",
    "count": "int32",
    "mz_sd": "float64",
    "rank": "int32",
    "size": "int32",
    "is_noise": "int8",
    "calibrated": "int8",
    "ms_level": "int8",
    "precursor_mz": "float64",
    "charge": "int16",
    "retention_time": "float64",
    MARK: "string",  # the note, on each entry's first row
}
_NUMERIC = [name for name, kind in COLUMNS.items() if kind != "string"]
_PART_ROWS = 200_000


def is_entry_table(table: Table) -> bool:
    return all(Column(name).find(table.header) for name in (MARK, "entry"))


def read_entry_table(table: Table) -> Iterator[Spectrum | InputError]:
    """Yield the spectrum or the error of each entry, in order of entry number."""
    notes = NoteReader(table.source, cell)
    # A text is parsed whole, because any of its cells may show which decimal mark it uses.
    for part in _parts(table) if isinstance(table, ParquetTable) else [table]:
        entries = _Entries(part, notes)
        order, starts = _by_entry(part, entries.values["entry"])
        for rows in np.split(order, starts[1:]):
            try:
                yield entries.spectrum(rows)
            except InputError as error:
                yield error
            except ValueError as error:
                yield part.error(rows[0], str(error))


def _parts(table: ParquetTable) -> Iterator[Table]:
    """Yield tables of some whole entries each, so that few rows are unpacked at a time."""
    order, starts = _by_entry(table, table.numbers(_position(table, "entry"))[0].values)
    cuts = starts[1:][np.diff(starts // _PART_ROWS) > 0]
    return map(table.take, np.split(order, cuts))


def _by_entry(table: Table, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows in order of entry number, and where each entry starts among them."""
    if np.isnan(numbers).any():
        raise table.error(int(np.isnan(numbers).argmax()), "the row has no number under 'entry'")
    order = np.argsort(numbers, kind="stable")
    return order, np.append(0, np.flatnonzero(np.diff(numbers[order])) + 1)


def _position(table: Table, name: str) -> int:
    position = table.position(Column(name))
    if position is None:
        cause = f"this export has lost its column {name!r}; to read only its peaks"
        raise InputError(table.source.path, f"{cause}, remove the column {MARK!r} too")
    return position


class _Entries:
    """The table's columns, parsed once, from which each entry takes its rows."""

    def __init__(self, table: Table, notes: NoteReader) -> None:
        self.table = table
        self.positions = {name: _position(table, name) for name in COLUMNS}
        parsed = table.numbers(*(self.positions[name] for name in _NUMERIC))
        self.values = {name: column.values for name, column in zip(_NUMERIC, parsed, strict=True)}
        self.bad = np.column_stack([column.bad for column in parsed])
        self.overfull = table.overfull
        self.text = {name: table.cells(self.positions[name]) for name in COLUMNS.keys() - _NUMERIC}
        self.noted = pc.binary_length(self.text[MARK]).to_numpy() > 0
        self.notes = notes

    def spectrum(self, rows: np.ndarray) -> Spectrum:
        first = int(rows[self.noted[rows].argmax()])
        name, label, note = (self.text[key][first].as_py() for key in ("spectrum", "label", MARK))
        fields: dict[str, Any] = self.notes.read(note)
        self._check(rows)
        values = {key: column[rows] for key, column in self.values.items()}
        # What holds for the whole entry is taken from its first row.
        given = {key: float(column[0]) for key, column in values.items() if not np.isnan(column[0])}
        peaks = ~(np.isnan(values["mz"]) & np.isnan(values["intensity"]))
        mz = values["mz"][peaks]
        lines = self.table.lines[rows][peaks]
        source = self.table.source
        intensity = whole_intensities(source, name, values["intensity"][peaks], lines)
        order = np.lexsort((mz,) if intensity is None else (intensity, mz))
        fields |= {key: given[key] for key in PER_ENTRY if key in given}
        fields |= {key: values[key][peaks][order] for key in PER_PEAK}
        noted = fields.get("label")
        fields["label"] = self.notes.exact(label, noted) if label or noted == "" else None
        spectrum = Spectrum(
            mz,
            intensity,
            name,
            source=source.path,
            kind="centroid",
            ms_level=parse_level(f"{given.get('ms_level', 0):g}", given.get("precursor_mz")),
            precursor_mz=given.get("precursor_mz"),
            charge=parse_charge(f"{given.get('charge', 0):g}"),
            retention_time=given.get("retention_time"),
        )
        return self.notes.restore(spectrum, fields)

    def _check(self, rows: np.ndarray) -> None:
        if len(rows) > MAX_POINTS:
            raise ValueError(TOO_MANY_POINTS)
        if self.overfull[rows].any():
            raise self.table.overfull_error(rows[self.overfull[rows].argmax()])
        if self.bad[rows].any():
            index, column = np.argwhere(self.bad[rows])[0]
            row = int(rows[index])
            name = _NUMERIC[column]
            value = self.table.row(row)[self.positions[name]]
            raise self.table.error(row, f"the {name} {quote(value)} {why_bad(value)}")
