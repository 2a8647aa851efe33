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
    defaults: dict[str, tuple[int, str]] = {}
    record: Record | None = None
    begun = warned = False
    astray = False  # in a run of lines outside any spectrum, which is reported once
    for number, line in _lines(source):
        if not line or line[0] in _COMMENTS:
            continue
        if record is not None and line[0] in _DIGITS and "=" not in line:
            record.peaks += (run := line.split("\n"))
            record.peak_lines += range(number, number + len(run))
            if len(record.peaks) > MAX_POINTS:
                raise record.error(TOO_MANY_POINTS)
        elif "=" in line and not _is_annotated_peak(line):
            key, _, value = line.partition("=")
            if (key := key.strip().upper()) in (_USED if record else {"CHARGE"}):
                (record.fields if record else defaults)[key] = number, value.strip()
        elif (marker := " ".join(line.upper().split())) == "BEGIN IONS":
            if record is not None:
                yield record.error("this spectrum has no END IONS")
            record, begun, astray = Record(source, number, dict(defaults)), True, False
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
    """Nearly every line is a plain peak, so a run of those comes as one."""
    for number, block in text.blocks(source):
        for piece in _RUN_OR_LINE.findall(block):
            yield number, piece.strip()
            number += piece.count("\n")


def _is_annotated_peak(line: str) -> bool:
    return line[0] in _DIGITS and len(line.partition("=")[0].split()) > 1


def _spectrum(record: Record, notes: NoteReader) -> Spectrum:
    note = notes.read(record.get(NOTE))
    name = record.get("TITLE") or record.default_name(record.get("SCANS"))
    line, pepmass = record.fields.get("PEPMASS", (0, ""))
    mass, *rest = pepmass.split() or [""]
    precursor = record.mass(mass, line)
    time = _TIME.match(record.get("RTINSECONDS"))
    spectrum = Spectrum(
        *record.points(name),
        name,
        source=record.source.path,
        kind="centroid",
        ms_level=parse_level(record.get("MSLEVEL"), precursor),
        precursor_mz=precursor,
        charge=parse_charge(rest[1] if len(rest) > 1 else record.get("CHARGE")),
        retention_time=parse_number(time[1]) if time else None,
        peptide=of_mgf(record.get("SEQ"), name, record.get("USER03")),
    )
    return notes.restore(spectrum, note)
