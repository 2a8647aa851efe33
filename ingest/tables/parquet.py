"""The columns of a Parquet file."""

import pyarrow as pa
import pyarrow.compute as pc

from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.tables.size import MAX_TABLE_BYTES, check_size

_SIMPLE_TYPES = ("string", "int", "uint", "float", "double", "decimal", "bool", "null", "date")


def read_parquet(source: Source) -> pa.Table:
    """Return the columns that hold one value a row. Columns of lists and the like are left out."""
    import pyarrow.parquet as pq  # imported late, because most runs read no Parquet file

    content = source.content(MAX_TABLE_BYTES)
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        names = [column.name for column in file.schema_arrow if _is_simple(column.type)]
        groups = [file.metadata.row_group(i) for i in range(file.metadata.num_row_groups)]
        unpacked = sum(group.total_byte_size for group in groups)
        rows = sum(group.num_rows for group in groups)
        check_size(source, max(unpacked, 8 * rows * len(names)))
        # Repeated text stays packed until we know its size.
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=names)
        table = file.read(names, use_threads=False)
        table.validate(full=True)
        chunks = (chunk for column in table.columns for chunk in column.chunks)
        check_size(source, sum(map(_text_bytes, chunks)))
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        cause = f"the Parquet file is damaged or cut short ({str(error)[:80]!r}); copy it again"
        raise InputError(source.path, cause) from None
    return table


def _is_simple(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return str(kind).removeprefix("large_").startswith(_SIMPLE_TYPES)


def _text_bytes(chunk: pa.Array) -> int:
    """Return the bytes that packed text would take once unpacked, or 0 for any other chunk."""
    if not pa.types.is_dictionary(chunk.type) or "string" not in str(chunk.type.value_type):
        return 0
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
