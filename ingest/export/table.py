"""Spectra as one long table, in TSV or Parquet."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

import pyarrow as pa

from speclib.ingest.formats.entry_table import COLUMNS
from speclib.ingest.formats.notes import MARK, PER_ENTRY, PER_PEAK, NoteWriter, cell, encode
from speclib.spectra.spectrum import Spectrum

_GROUP_ROWS = 100_000


def tsv(spectra: Iterable[Spectrum]) -> Iterator[str]:
    yield "\t".join(COLUMNS) + "\n"
    for columns in _entries(spectra, cell):
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(zip(*columns, strict=True))
        yield text.getvalue()


def parquet(file: IO[bytes], spectra: Iterable[Spectrum]) -> None:
    import pyarrow.parquet as pq

    schema = pa.schema(COLUMNS.items())
    group: list[list[Any]] = [[] for _ in COLUMNS]
    with pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for columns in _entries(spectra, str):
            for gathered, column in zip(group, columns, strict=True):
                gathered += column
            if len(group[0]) >= _GROUP_ROWS:
                writer.write_table(pa.table(group, schema=schema))
                group = [[] for _ in COLUMNS]
        if group[0]:
            writer.write_table(pa.table(group, schema=schema))


def _entries(spectra: Iterable[Spectrum], shown: Callable[[str], str]) -> Iterator[list[list[Any]]]:
    """The columns of each spectrum. One without peaks keeps a row."""
    notes = NoteWriter(shown)
    for entry, spectrum in enumerate(spectra, 1):
        fields, label = notes.basics(spectrum), spectrum.label
        if label is not None and (not label or shown(label) != label):
            fields["label"] = label
        same = {
            key: getattr(spectrum, key)
            for key in ("ms_level", "precursor_mz", "charge", "retention_time")
        }
        same |= {"entry": entry, "spectrum": shown(spectrum.name), "label": label and shown(label)}
        arrays = {"mz": spectrum.mz, "intensity": spectrum.intensity}
        if known := spectrum.consensus:
            same |= {key: int(getattr(known, key)) for key in PER_ENTRY}
            arrays |= {key: getattr(known, key) for key in PER_PEAK}
        rows = max(len(spectrum), 1)
        each = {key: values.tolist() for key, values in arrays.items() if values is not None}
        each[MARK] = [encode(fields), *[None] * (rows - 1)]
        yield [each.get(key) or [same.get(key)] * rows for key in COLUMNS]
