"""The one place where bytes become text."""

import codecs
import io
import logging
import re
from collections.abc import Iterator
from contextvars import ContextVar
from itertools import chain

from speclib.errors import InputError
from speclib.ingest.files.source import Source

MAX_LINE = 1 << 20  # characters
HEAD_CHARACTERS = 1 << 18

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_KINDS = {
    rb"PK\x03\x04": "a zip archive or an xlsx workbook, not a text file",
    rb"\xd0\xcf\x11\xe0": "an old Excel (.xls) or Office file, or one with a password;"
    " save it as xlsx or CSV, without a password",
    rb".{257}ustar(\x00| {2}\x00)": "a tar archive, not a text file",
    rb".{8}DUCK.{0,7}\x00": "a DuckDB library, not a text file",
    rb"%PDF-": "a PDF document, not a text file",
}
# Bytes that are not UTF-8 arrive as lone surrogates, and are then read as Windows-1252.
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
# Byte-order marks inside joined files, DOS's end mark, and spaces pasted from a web page.
_UNSEEN = {"\ufeff": "", "\x1a": "", "\u200b": "", "\xa0": " ", "\udca0": " ", "\u202f": " "}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


# Where this is set, warnings are added to it and not logged: a worker sends them to the command.
held_warnings: ContextVar[list[InputError] | None] = ContextVar("held_warnings", default=None)


def warn(source: Source, cause: str, line: int | None = None) -> None:
    warn_of(InputError(source.path, cause, line))


def warn_of(warning: InputError) -> None:
    if (held := held_warnings.get()) is not None:
        held.append(warning)
    else:
        logging.getLogger("speclib").warning("%s", warning)


def quote(text: str) -> str:
    """A piece of a file, short and safe enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def head(source: Source) -> str:
    """The start of the text, by which to recognise the format."""
    text = ""
    for piece in _decoded(source):
        text += piece
        if len(text) >= HEAD_CHARACTERS:
            return text[:HEAD_CHARACTERS].translate(_WINDOWS)
    if not text.strip():
        raise InputError(source.path, "the file is empty")
    return text.translate(_WINDOWS)


def blocks(source: Source) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first. Every line end becomes "\\n"."""
    line = 1
    rest = ""  # the unfinished line at the end of the last piece
    warned = False
    for piece in _decoded(source):
        if not piece.isascii() and (found := _NOT_UTF8.search(piece)):
            piece = piece.translate(_WINDOWS)
            if not warned:
                cause = f"not UTF-8, so read as Windows-1252, which gives {piece[found.start()]!r}"
                place = line + piece.count("\n", 0, found.start())
                warn(source, f"{cause}; if that is wrong, save the file as UTF-8", place)
                warned = True
        text = rest + piece
        # A piece is no longer than the limit, so only the line carried over can pass it.
        if len(text) > MAX_LINE and text.find("\n", 0, MAX_LINE + 1) < 0:
            cause = f"the line is longer than the limit of {MAX_LINE:,} characters"
            raise InputError(source.path, cause, line)
        if "\0" in text:
            place = line + text.count("\n", 0, text.index("\0"))
            raise InputError(source.path, "binary data in the text: the file is damaged", place)
        end = text.rfind("\n") + 1
        if end:
            yield line, text[:end]
        line += text.count("\n")
        rest = text[end:]
    if rest:
        yield line, rest


def lines(source: Source) -> Iterator[tuple[int, str]]:
    """Numbered lines, without the space around them."""
    return chain.from_iterable(
        enumerate(map(str.strip, text.removesuffix("\n").split("\n")), first)
        for first, text in blocks(source)
    )


def pieces(source: Source) -> Iterator[str]:
    """The text in pieces of any length, for a format that is not made of lines."""
    return (piece if piece.isascii() else piece.translate(_WINDOWS) for piece in _decoded(source))


def whole(source: Source, limit: int) -> str:
    """Return all of the text. More than `limit` characters is an error."""
    held = []
    size = 0
    for piece in pieces(source):
        held.append(piece)
        size += len(piece)
        if size > limit:
            raise source.too_large(limit)
    return "".join(held)


def _decoded(source: Source) -> Iterator[str]:
    chunks = source.chunks()
    first = next(chunks, b"")
    encoding = _encoding(source, first[:4096])
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    characters = codecs.getincrementaldecoder(encoding)(errors)
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    try:
        for chunk in chain([first], chunks, [b""]):
            text = decoder.decode(chunk, final=not chunk)
            for unseen, plain in _UNSEEN.items():
                text = text.replace(unseen, plain)
            yield text
    except UnicodeError:
        cause = f"the {encoding.upper()} text is damaged or cut short"
        raise InputError(source.path, cause) from None


def _encoding(source: Source, start: bytes) -> str:
    """Return the encoding that the first bytes show. A binary file is an error."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for magic, kind in _BINARY_KINDS.items():
        if re.match(magic, start, re.DOTALL):
            raise InputError(source.path, f"this is {kind}")
    for encoding in ("utf-8", "utf-16-le", "utf-16-be"):
        text = start.decode(encoding, "replace")
        # Almost any bytes decode as UTF-16, so we believe it only if they give mostly ASCII.
        plausible = encoding == "utf-8" or 2 * len(text.encode("ascii", "ignore")) > len(text)
        if plausible and len(_CONTROL.findall(text)) <= len(text) // 20:
            return encoding
    raise InputError(source.path, "this is a binary file in no format that speclib reads")
