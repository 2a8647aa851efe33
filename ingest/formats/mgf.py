"""Mascot generic format. Read here because pyteomics cannot skip a bad record or give its line."""

import re
from collections.abc import Iterator

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote
from speclib.ingest.formats.identities import of_mgf
from speclib.ingest.formats.notes import MARK, NoteReader
from speclib.ingest.formats.peaks import MAX_POINTS, TOO_MANY_POINTS
from speclib.ingest.formats.records import (
    NO_FIELD,
    Field,
    Fields,
    Record,
    parse_charge,
    parse_level,
    parse_number,
    spectra_of,
)
from speclib.ingest.tables.numerals import is_number
from speclib.spectra.spectrum import Spectrum

NOTE = f"_{MARK.upper()}"
_COMMENTS = "#;!/"
_DIGITS = frozenset("0123456789")
_USED = frozenset(
    {"TITLE", "PEPMASS", "CHARGE", "RTINSECONDS", "SCANS", "MSLEVEL", "SEQ", "USER03", NOTE}
)
_MARKER = re.compile(r"^[^\S\n]*(BEGIN|END)[^\S\n]+IONS[^\S\n]*$", re.IGNORECASE | re.MULTILINE)
_RUN_OR_LINE = re.compile(r"(?:[0-9][^=\n]*+\n)++|[^\n]*\n|[^\n]+")
_TIME = re.compile(r"(?:PT)?([0-9]+(?:[.,][0-9]*)?(?:e[+-]?[0-9]{1,3})?)\s*(?:s|-.*|$)", re.I)


def is_mgf(head: str) -> bool:
    return "ions" in head.lower() and bool(_MARKER.search(head))


def read_mgf(source: Source) -> Iterator[Spectrum | InputError]:
    notes = NoteReader(source)
    return spectra_of(source, _records(source), lambda record: _spectrum(record, notes))


def _records(source: Source) -> Iterator[Record | InputError]:
    """Cut the file at BEGIN IONS and END IONS."""
    defaults: Fields = {}  # a charge outside any spectrum holds for those that follow
    record: Record | None = None
    begun = False
    warned = False
    astray = False  # in a run of lines outside any spectrum, which is reported once
    for number, line in _lines(source):
        if not line or line[0] in _COMMENTS:
            continue
        if record is not None and line[0] in _DIGITS and "=" not in line:
            run = line.split("\n")
            record.peaks += run
            record.peak_lines += range(number, number + len(run))
            if len(record.peaks) > MAX_POINTS:
                raise record.error(TOO_MANY_POINTS)
        elif "=" in line and not _is_annotated_peak(line):
            key, _, value = line.partition("=")
            key = key.strip().upper()
            if record is not None and key in _USED:
                record.fields[key] = Field(number, value.strip())
            elif key == "CHARGE":
                defaults[key] = Field(number, value.strip())
        elif (marker := " ".join(line.upper().split())) == "BEGIN IONS":
            if record is not None:
                yield record.error("this spectrum has no END IONS")
            record = Record(source, number, dict(defaults))
            begun = True
            astray = False
        elif record is None:
            first = line.partition("\n")[0].rstrip()
            cause = f"{quote(first)} is outside a spectrum: BEGIN IONS is missing or cut short"
            if begun or marker == "END IONS":
                if not astray:
                    yield InputError(source.path, cause, number)
                astray = True
            elif not warned and is_number(line.split()[0]):  # seen in files from Mascot
                text.warn(source, "masses above the first BEGIN IONS are left out", number)
                warned = True
        elif marker == "END IONS":
            yield record
            record = None
        else:
            record.add_peak(number, line)
    if record is not None:
        yield record.error("the file is cut short: this spectrum has no END IONS")


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    """Yield numbered lines. Nearly all are plain peaks, so for speed a run of those is one item."""
    for number, block in text.blocks(source):
        for piece in _RUN_OR_LINE.findall(block):
            yield number, piece.strip()
            number += piece.count("\n")


def _is_annotated_peak(line: str) -> bool:
    return line[0] in _DIGITS and len(line.partition("=")[0].split()) > 1


def _spectrum(record: Record, notes: NoteReader) -> Spectrum:
    note = notes.read(record.get(NOTE))
    name = record.get("TITLE") or record.default_name(record.get("SCANS"))
    pepmass = record.fields.get("PEPMASS", NO_FIELD)
    words = pepmass.value.split()  # the m/z, then perhaps an intensity and a charge
    precursor = record.mass(words[0] if words else "", pepmass.line)
    time = _TIME.match(record.get("RTINSECONDS"))
    spectrum = Spectrum(
        *record.points(name),
        name,
        source=record.source.path,
        kind="centroid",
        ms_level=parse_level(record.get("MSLEVEL"), precursor),
        precursor_mz=precursor,
        charge=parse_charge(words[2] if len(words) > 2 else record.get("CHARGE")),
        retention_time=parse_number(time[1]) if time else None,
        peptide=of_mgf(record.get("SEQ"), name, record.get("USER03")),
    )
    return notes.restore(spectrum, note)
