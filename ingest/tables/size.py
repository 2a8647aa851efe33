"""The limit on the memory that one table may take."""

from speclib.errors import InputError
from speclib.ingest.files.source import Source

MAX_TABLE_BYTES = 2 << 30


def check_size(source: Source, size: int) -> None:
    """Refuse a table that takes `size` bytes in memory, if that is over the limit."""
    if size > MAX_TABLE_BYTES:
        cause = f"the table is over the limit of {MAX_TABLE_BYTES >> 20} MB; split it"
        raise InputError(source.path, cause)
