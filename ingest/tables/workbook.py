"""The sheets of an xlsx workbook, each as tab-separated text for the table reader."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import IO, Any, NamedTuple
from xml.parsers import expat

from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import head
from speclib.ingest.tables.layout import Column, find_header, head_lines
from speclib.ingest.tables.numerals import is_number

MAX_WORKBOOK_BYTES = 512 << 20  # packed, unpacked, and as text
MAX_CELLS = 20_000_000  # with the empty rows and cells before the last filled ones
_DECIMAL_COMMA = re.compile(r"\s*[0-9.]+,[0-9]+\s*")
_NUMBERED = re.compile(r"\s*#\s+\d+(?![\d.,])")  # a name such as "# 3"
_LIKE_A_MASS = re.compile(r"(^|[\t;,])\d{3,}[.,]\d+($|[\t;,])")


class Sheet(NamedTuple):
    title: str
    text: Source  # tab-separated, with each row on the line of its number


class Merged(NamedTuple):
    """The first and last columns and rows of a range of merged cells, counted from 1."""

    left: int
    top: int
    right: int
    bottom: int


def read_sheets(source: Source) -> list[Sheet]:
    """Return the sheets that are not empty."""
    with _opened(source) as book:
        found = list(_sheets(source, book))
    if not found:
        raise InputError(source.path, "the workbook is empty")
    return found


def holds_notes(sheet: Sheet, columns: Sequence[Column]) -> bool:
    """Return whether a sheet has neither a header with all these columns, nor rows of numbers."""
    lines = head_lines(head(sheet.text))
    if find_header(lines, [column._replace(required=True) for column in columns]):
        return False
    numeric = [
        line
        for _, line in lines
        if _LIKE_A_MASS.search(line) or all(map(is_number, filter(None, line.split("\t"))))
    ]
    return len(numeric) < max(1, len(lines) / 4)


def read_merged(source: Source, sheet_path: str) -> list[Merged]:
    """Return the merged ranges of the sheet whose text has this path."""
    from openpyxl.utils import range_boundaries

    ranges = []

    def collect(tag: str, attributes: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == "mergeCell":
            ranges.append(Merged(*map(int, range_boundaries(attributes["ref"]))))

    parser = expat.ParserCreate()
    parser.StartElementHandler = collect
    with _opened(source) as book:
        for sheet in book.worksheets:
            if _sheet_path(source, sheet.title) == sheet_path:
                # In its read-only mode, openpyxl gives the ranges only as the sheet's XML.
                with sheet._get_source() as stream:
                    parser.ParseFile(stream)
    if sum((one.right - one.left + 1) * (one.bottom - one.top + 1) for one in ranges) > MAX_CELLS:
        raise _too_large(source)
    return ranges


def _sheet_path(source: Source, title: str) -> str:
    return f"{source.path}, sheet {title!r}"


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    """Open the workbook. Whatever goes wrong while it is read becomes an InputError."""
    import openpyxl  # imported late, because it is slow to load and most runs read no workbook

    content = source.content(MAX_WORKBOOK_BYTES)
    try:
        _check_parts(source, zipfile.ZipFile(io.BytesIO(content)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            yield openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        cause = f"the zip file is damaged, or not an xlsx workbook ({str(error)[:80]!r})"
        raise InputError(source.path, f"{cause}; save it again as xlsx or CSV") from None


def sheet_error(source: Source, title: str, error: InputError) -> InputError:
    """Restate an error in a sheet's text as an error in the workbook."""
    return InputError(source.path, f"in the sheet {title!r}, {error.cause}", error.line)


def _too_large(source: Source) -> InputError:
    limit = f"{MAX_WORKBOOK_BYTES >> 20} MB unpacked, or {MAX_CELLS:,} cells"
    return InputError(source.path, f"the workbook is over the limit of {limit}; save it as CSV")


def _check_parts(source: Source, archive: zipfile.ZipFile) -> None:
    """Refuse a workbook that would take too much memory, before openpyxl opens it."""
    parts = archive.infolist()
    # zipfile unpacks no more of a deflated part than its stated size.
    if sum(part.file_size for part in parts) > MAX_WORKBOOK_BYTES:
        raise _too_large(source)
    for part in parts:
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("a compression that xlsx does not allow")
        with archive.open(part) as stream:
            _refuse_entities(source, stream)


def _refuse_entities(source: Source, stream: IO[bytes]) -> None:
    """Refuse a document type, which may declare entities. It comes before the first element."""

    def refuse(*_: Any) -> None:
        raise InputError(source.path, "the workbook declares XML entities, which are not expanded")

    def stop(*_: Any) -> None:
        raise StopIteration

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = stop
    with suppress(StopIteration, expat.ExpatError):  # some parts are pictures
        while chunk := stream.read(1 << 20):
            parser.Parse(chunk)


def _sheets(source: Source, book: Any) -> Iterator[Sheet]:
    cells = size = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = []
        for row in sheet.iter_rows(values_only=True):
            cells += len(row) + 1
            size += sum(len(value) for value in row if isinstance(value, str))
            if cells > MAX_CELLS or size > MAX_WORKBOOK_BYTES:
                raise _too_large(source)
            rows.append(row)
        text = _as_text(rows).encode()
        if text.strip():
            path = _sheet_path(source, sheet.title)
            yield Sheet(sheet.title, Source(path, len(text), partial(io.BytesIO, text)))


def _as_text(rows: list[tuple[Any, ...]]) -> str:
    texts = (value for row in rows for value in row if isinstance(value, str))
    beside_commas = any(map(_DECIMAL_COMMA.fullmatch, texts))
    return "".join(_line([_cell(value, beside_commas) for value in row]) for row in rows)


def _line(cells: list[str]) -> str:
    if any(cells[1:]) and _NUMBERED.match(cells[0]):
        cells[0] = _quoted(cells[0])  # or else the row would be taken for a comment
    return "\t".join(cells).rstrip("\t") + "\n"


def _cell(value: Any, beside_commas: bool) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # Beside text such as "900,5", the number 842.512 must not look like thousands.
        has_three_decimals = text[-4:-3] == "."
        return text + "0" if beside_commas and has_three_decimals else text
    text = "" if value is None else re.sub(r"[\t\r\n]+", " ", str(value))
    return _quoted(text) if text.lstrip().startswith('"') else text


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
