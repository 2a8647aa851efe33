"""XML as a stream of small trees. Entities are never expanded, and nothing is fetched."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.source import Source

MAX_DEPTH = 64
MAX_ELEMENT = 256 << 20  # characters of the file, in one spectrum or between two tags
MAX_PARTS = 2_000_000  # elements inside one spectrum
_ESCAPES = re.compile("(?:_x[0-9a-fA-F]{4}_)+")


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "").strip()

    def every(self, tag: str) -> Iterator["Element"]:
        """Yield the elements with this tag at any depth below, but none inside another of them."""
        for child in self.children:
            if child.tag == tag:
                yield child
            elif child.children:
                yield from child.every(tag)

    def first(self, tag: str) -> "Element":
        """Return the first element with this tag, or an empty element if there is none."""
        return next(self.every(tag), None) or Element("", {}, self.line)


def elements(source: Source, tags: Collection[str], nested: bool = False) -> Iterator[Element]:
    """Yield each element that has one of the tags, with all that is inside it.

    Unless `nested`, an element ends where another with its tag starts inside it, as scans do
    in mzXML.
    """
    builder = _Builder(source, tags, nested)
    held = 0  # characters read since an element last began outside a wanted one
    for piece in text.pieces(source):
        yield from builder.feed(piece)
        held = 0 if builder.advanced else held + len(piece)
        if held > MAX_ELEMENT:
            raise builder.error(f"an element is over the limit of {MAX_ELEMENT >> 20} MB")
    yield from builder.feed("", last=True)


def unescaped(name: str) -> str:
    """Return a name with the characters that an XML id cannot hold: `_x002f_` becomes `/`."""
    return _ESCAPES.sub(_characters, name)


def _characters(escapes: re.Match[str]) -> str:
    """ProteoWizard escapes each byte of UTF-8, and other writers each unit of UTF-16."""
    units = bytes.fromhex(escapes[0].replace("_x", "").replace("_", ""))
    try:
        characters = units.decode("utf-16-be")
    except UnicodeError:
        return escapes[0]
    with suppress(UnicodeError):
        characters = characters.encode("latin-1").decode()
    return characters if characters.isprintable() else escapes[0]


class _Builder:
    """Builds the wanted elements from the parser's events, and enforces the limits."""

    def __init__(self, source: Source, tags: Collection[str], nested: bool) -> None:
        self.source = source
        self.tags = tags
        self.nested = nested
        self.open: list[Element] = []  # the wanted element being read, and its open descendants
        self.done: list[Element] = []
        self.depth = 0
        self.parts = 0  # elements in the wanted element being read
        self.begun = False  # whether the space at the start of the file is behind us
        self.advanced = False  # whether the last piece began an element outside a wanted one
        self.parser = expat.ParserCreate("utf-8")  # whatever the file declares, we have decoded it
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.EntityDeclHandler = self._refuse

    def error(self, cause: str) -> InputError:
        return InputError(self.source.path, cause, self.parser.CurrentLineNumber)

    def feed(self, piece: str, last: bool = False) -> Iterator[Element]:
        """The elements that the piece completes, even if a fault follows them."""
        if not self.begun:
            piece = piece.lstrip()
            self.begun = bool(piece)
        self.advanced = False
        fault = None
        try:
            self.parser.Parse(piece, last)
        except expat.ExpatError as error:
            cause = "cut short" if last else f"damaged: {expat.ErrorString(error.code)}"
            fault = self.error(f"the XML is {cause}; nothing from here on is read")
        done = self.done
        self.done = []
        yield from done
        if fault:
            raise fault

    def _refuse(self, *_: Any) -> None:
        raise self.error("the XML declares entities, which are not expanded")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(f"the XML is nested deeper than the limit of {MAX_DEPTH}")
        if self.open and tag == self.open[0].tag and not self.nested:
            self.done.append(self.open[0])
            self.open = []
        if not self.open:
            self.parts = 0
            self.advanced = True
            if tag not in self.tags:
                return
        self.parts += 1
        if self.parts > MAX_PARTS:
            raise self.error(f"an element holds more than the limit of {MAX_PARTS:,} others")
        element = Element(tag, attributes, self.parser.CurrentLineNumber)
        if self.open:
            self.open[-1].children.append(element)
        self.open.append(element)

    def _end(self, name: str) -> None:
        self.depth -= 1
        if self.open:
            element = self.open.pop()
            if not self.open:
                self.done.append(element)

    def _text(self, piece: str) -> None:
        if self.open:
            self.open[-1].pieces.append(piece)
