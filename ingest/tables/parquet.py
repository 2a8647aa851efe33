"""A Parquet file as a table. Its numbers never pass through text."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.tables.numerals import Numbers
from speclib.ingest.tables.table import MAX_TABLE_BYTES, Table


@dataclass(frozen=True)
class ParquetTable(Table):
    columns: list[pa.ChunkedArray] = field(default_factory=list)

    def cells(self, position: int) -> pa.ChunkedArray:
        return self.columns[position].cast(pa.string()).fill_null("")

    def row(self, row: int) -> list[str]:
        values = (column[row].as_py() for column in self.columns)
        return ["" if value is None else str(value) for value in values]

    def numbers(self, *positions: int) -> list[Numbers]:
        return [self._numbers(position) for position in positions]

    def _numbers(self, position: int) -> Numbers:
        column = self.columns[position]
        if not (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
            return super().numbers(position)[0]
        values = column.cast(pa.float64(), safe=False).to_numpy()
        bad = np.isinf(values)
        return Numbers(np.where(bad, np.nan, values), bad)


def read_parquet(source: Source, content: bytes) -> Table:
    """The columns of single values. A row's number stands for its line."""
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        names = [column.name for column in file.schema_arrow if _is_simple(column.type)]
        about = file.metadata
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        rows = sum(about.row_group(i).num_rows for i in range(about.num_row_groups))
        _check_size(source, max(unpacked, 8 * rows * len(names)))
        # Repeated text stays packed until we know its size.
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=names)
        table = file.read(names, use_threads=False)
        table.validate(full=True)
        _check_size(source, sum(_text_bytes(chunk) for c in table.columns for chunk in c.chunks))
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        cause = f"the Parquet file is damaged or cut short ({str(error)[:80]!r}); copy it again"
        raise InputError(source.path, cause) from None
    lines = np.arange(1, len(table) + 1)
    widths = np.full(len(table), table.num_columns, np.int32)
    return ParquetTable(source, table.column_names, [], lines, widths, columns=table.columns)


def _is_simple(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return (
        str(kind)
        .removeprefix("large_")
        .startswith(("string", "int", "uint", "float", "double", "decimal", "bool", "null", "date"))
    )


def _text_bytes(chunk: pa.Array) -> int:
    if not pa.types.is_dictionary(chunk.type) or "string" not in str(chunk.type.value_type):
        return 0
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0


def _check_size(source: Source, size: int) -> None:
    if size > MAX_TABLE_BYTES:
        cause = f"the table is over the limit of {MAX_TABLE_BYTES >> 20} MB; split it"
        raise InputError(source.path, cause)
