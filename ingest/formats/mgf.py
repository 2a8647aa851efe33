"""Mascot generic format. Read here because pyteomics cannot skip a bad record or give its line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote
from speclib.ingest.formats.identities import of_mgf
from speclib.ingest.formats.mascot import Parameters, add_parameter, is_qualifier, of_ions
from speclib.ingest.formats.notes import MARK, NoteReader
from speclib.ingest.formats.peaks import MAX_POINTS, TOO_MANY_POINTS
from speclib.ingest.formats.records import (
    NO_FIELD,
    Field,
    Record,
    parse_charge,
    parse_level,
    parse_number,
    parse_polarity,
    spectra_of,
)
from speclib.ingest.tables.numerals import is_number
from speclib.ingest.tables.parameter_lines import COMMENT_MARKS
from speclib.spectra.spectrum import Spectrum

NOTE = f"_{MARK.upper()}"
_DIGITS = frozenset("0123456789")
_USED = frozenset(
    {"TITLE", "PEPMASS", "CHARGE", "RTINSECONDS", "SCANS", "MSLEVEL", "SEQ", "USER03", NOTE}
    | {"IONMODE"}  # not Mascot's, but that of GNPS and MZmine
)
# The search parameters that Mascot allows inside a spectrum, beside SEQ.
_LOCAL = frozenset({"TOL", "TOLU", "IT_MODS", "COMP", "TAG", "ETAG"})
_MOST_PARAMETERS = 100
_MARKER = re.compile(r"^[^\S\n]*(BEGIN|END)[^\S\n]+IONS[^\S\n]*$", re.IGNORECASE | re.MULTILINE)
_RUN_OR_LINE = re.compile(r"(?:[0-9][^=\n]*+\n)++|[^\n]*\n|[^\n]+")
_TIME = re.compile(r"(?:PT)?([0-9]+(?:[.,][0-9]*)?(?:e[+-]?[0-9]{1,3})?)\s*(?:s|-.*|$)", re.I)


@dataclass
class _Ions(Record):
    parameters: Parameters = field(default_factory=dict)
    several_sequences: bool = False  # then each is a part of the peptide

    def add_field(self, number: int, key: str, value: str) -> None:
        if key == "SEQ" and self.get(key) not in ("", value):
            self.several_sequences = True
        if key in _USED:
            self.fields[key] = Field(number, value)
        elif key in _LOCAL:
            add_parameter(self.parameters, key, value)


class _Header:
    """The parameters outside any spectrum, which hold for those that follow."""

    def __init__(self) -> None:
        self._held: Parameters = {}
        self._new: Parameters = {}  # since the last spectrum; in joined files they replace the old

    def add(self, key: str, value: str) -> None:
        # Names that start with an underscore are other programs' own, and Mascot passes over them.
        if not key.startswith("_"):
            add_parameter(self._new, key, value)

    def begin(self, source: Source, number: int) -> _Ions:
        """Return the record of the spectrum that begins at this line."""
        self._held |= self._new
        self._new = {}
        if len(self._held) > _MOST_PARAMETERS:
            cause = f"more than the limit of {_MOST_PARAMETERS} parameters stand outside spectra"
            raise InputError(source.path, cause, number)
        parameters = dict(self._held)
        fields = {key: Field(number, parameters.pop(key, "")) for key in ("CHARGE", "IONMODE")}
        return _Ions(source, number, fields, parameters=parameters)


def is_mgf(head: str) -> bool:
    return "ions" in head.lower() and bool(_MARKER.search(head))


def read_mgf(source: Source) -> Iterator[Spectrum | InputError]:
    notes = NoteReader(source)
    return spectra_of(source, _records(source), lambda record: _spectrum(record, notes))


def _records(source: Source) -> Iterator[_Ions | InputError]:
    """Cut the file at BEGIN IONS and END IONS."""
    header = _Header()
    record: _Ions | None = None
    begun = False
    warned = False
    astray = False  # in a run of lines outside any spectrum, which is reported once
    for number, line in _lines(source):
        if not line or line[0] in COMMENT_MARKS:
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
            if record is None:
                header.add(key, value.strip())
            else:
                record.add_field(number, key, value.strip())
        elif (marker := " ".join(line.upper().split())) == "BEGIN IONS":
            if record is not None:
                yield record.error("this spectrum has no END IONS")
            record = header.begin(source, number)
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


def _spectrum(record: _Ions, notes: NoteReader) -> Spectrum:
    note = notes.read(record.get(NOTE))
    name = record.get("TITLE") or record.default_name(record.get("SCANS"))
    pepmass = record.fields.get("PEPMASS", NO_FIELD)
    words = pepmass.value.split()  # the m/z, then perhaps an intensity and a charge
    precursor = record.mass(words[0] if words else "", pepmass.line)
    time = _TIME.match(record.get("RTINSECONDS"))
    sequence = record.get("SEQ")
    if record.several_sequences or (sequence and is_qualifier(sequence)):
        record.parameters["SEQ"] = sequence
        sequence = ""
    spectrum = Spectrum(
        *record.points(name),
        name,
        source=record.source.path,
        kind="centroid",
        ms_level=parse_level(record.get("MSLEVEL"), precursor),
        precursor_mz=precursor,
        charge=parse_charge(words[2] if len(words) > 2 else record.get("CHARGE")),
        retention_time=parse_number(time[1]) if time else None,
        peptide=of_mgf(sequence, name, record.get("USER03")),
        polarity=parse_polarity(record.get("IONMODE")),
    )
    if note:  # our own export, whose masses are already what they should be
        return notes.restore(spectrum, note)
    return of_ions(spectrum, record.get("CHARGE"), record.parameters)
