"""The PSI's mzSpecLib, as text and as JSON."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote
from speclib.ingest.formats.identities import proforma
from speclib.ingest.formats.notes import MARK, NoteReader, ascii_line
from speclib.ingest.formats.peaks import MAX_POINTS, TOO_MANY_POINTS
from speclib.ingest.formats.records import (
    Record,
    parse_charge,
    parse_level,
    parse_number,
    spectra_of,
)
from speclib.spectra.spectrum import Spectrum

MAX_JSON_CHARACTERS = 512 << 20

# The attributes that we use, by accession. A field has the name on the right.
_TERMS = {
    "MS:1003061": "name",
    "MS:1003237": "key",
    "MS:1003059": "peaks",
    "MS:1000511": "level",
    "MS:1003208": "monoisotopic m/z",
    "MS:1000744": "selected m/z",
    "MS:1003053": "theoretical m/z",
    "MS:1000041": "charge",
    "MS:1000465": "polarity",
    "MS:1000894": "time",
    "MS:1003270": "ion",
    "MS:1003169": "peptidoform",
    "MS:1000888": "sequence",
}
_SET, _UNIT, _OTHER_NAME, _OTHER_VALUE = "MS:1003212", "UO:0000000", "MS:1003275", "MS:1003276"
_SECONDS = {"UO:0000010": 1, "UO:0000031": 60}
_NEGATIVE = "MS:1000129"
_SECTION = re.compile(r"<\s*([A-Za-z]+)([^=>]*)(?:=(.*))?>")
_ATTRIBUTE = re.compile(r'(?:\[([0-9]+)\])?([^|=]*)(?:\|(?:"[^"]*"|[^=]*))?=(.*)')

Fields = dict[str, tuple[int, str]]


class _Attribute(NamedTuple):
    accession: str
    value: str  # a term goes by its accession
    group: str | None
    line: int = 0


def is_mzspeclib(head: str) -> bool:
    return bool(re.match(r"(?i)\s*(#.*\n\s*)*<(mzSpecLib\b|Spectrum ?= ?[0-9]+>)", head[:4096]))


def is_mzspeclib_json(head: str) -> bool:
    keys = r'"(format_version|mzs|(spectrum|analyte)_attribute_sets|MS:100318[68])"'
    return head.lstrip().startswith("{") and bool(re.search(keys, head))


def read_mzspeclib(source: Source) -> Iterator[Spectrum | InputError]:
    notes = NoteReader(source, ascii_line)

    def parse(record: Record) -> Spectrum:
        note = _note(record, notes)
        return notes.restore(_spectrum(record, *record.points(record.get("name"))), note)

    return spectra_of(source, _records(source), parse)


def _records(source: Source) -> Iterator[Record]:
    header: Fields = {}
    sets: dict[str, dict[str, Fields]] = {"spectrum": {}, "analyte": {}}
    record: Record | None = None
    for section, of, name, lines in _sections(source):
        if section == "peaks" and record:
            record.peaks, record.peak_lines = lines.peaks, lines.peak_lines
            record.fields.pop("unfinished", None)
            continue
        fields = _text_fields(lines, sets.get(section, {}))
        if section == "mzspeclib":
            header = _as_header(fields)
        elif section == "attributeset" and of in sets:
            sets[of][name] = fields
        elif section == "spectrum":
            if record:
                yield record
            unfinished = {"unfinished": (lines.line, "the spectrum has no <Peaks>")}
            record = Record(source, lines.line, {"key": (0, name)} | header | fields | unfinished)
            header = {}
        elif section == "analyte" and record:
            record.fields = fields | record.fields
    if record:
        yield record


def _sections(source: Source) -> Iterator[tuple[str, str, str, Record]]:
    """The three words of each `<AttributeSet Spectrum=all>`, and the lines below it."""
    title, lines = ("", "", ""), Record(source, 1)
    for number, line in text.lines(source):
        if line[:1] == "<" and (found := _SECTION.fullmatch(line)):
            yield *title, lines
            title = found[1].lower(), found[2].strip().lower(), (found[3] or "").strip()
            lines = Record(source, number)
        elif line and line[0] != "#":
            lines.add_peak(number, line)
    yield *title, lines


def _text_fields(lines: Record, sets: dict[str, Fields]) -> Fields:
    attributes, fault = [], {}
    for number, line in zip(lines.peak_lines, lines.peaks, strict=True):
        if found := _ATTRIBUTE.match(line):
            accession, value = found[2].strip().upper(), found[3].strip()
            attributes.append(_Attribute(accession, value, found[1], number))
        else:
            fault = {"fault": (number, f"{quote(line)} is not an attribute")}
    return _fields(attributes, sets) | fault


def _fields(attributes: list[_Attribute], sets: dict[str, Fields]) -> Fields:
    """The set `all`, overridden by the sets that are named, and those by the attributes."""
    fields = dict(sets.get("all", {}))
    for accession, value, _, line in attributes:
        if accession == _SET:
            fields |= sets.get(value, {"fault": (line, f"no attribute set is {quote(value)}")})
    grouped = {(a.group, a.accession): a.value for a in attributes if a.group}
    for accession, value, group, line in reversed(attributes):  # of several, the first counts
        if accession in _TERMS:
            fields[_TERMS[accession]] = line, value
            if _TERMS[accession] == "time":
                fields["time unit"] = line, grouped.get((group or "", _UNIT), "").partition("|")[0]
        elif accession == _OTHER_VALUE and grouped.get((group or "", _OTHER_NAME)) == MARK:
            fields[MARK] = line, value
    return fields


def _as_header(fields: Fields) -> Fields:
    return {"header": fields[MARK]} if MARK in fields else {}


def _note(record: Record, notes: NoteReader) -> dict[str, Any]:
    notes.read(record.get("header"))
    note = notes.read(record.get(MARK))
    for key in ("fault", "unfinished"):
        if key in record.fields:
            line, cause = record.fields[key]
            raise record.error(cause, line)
    return note


def _spectrum(record: Record, mz: np.ndarray, intensity: np.ndarray | None) -> Spectrum:
    if record.get("peaks"):
        record.check_count(len(mz), parse_number(record.get("peaks")))
    precursor = record.mass(record.get("monoisotopic m/z", "selected m/z", "theoretical m/z"))
    charge = parse_charge(record.get("charge"))
    time, unit = parse_number(record.get("time")), _SECONDS.get(record.get("time unit"))
    return Spectrum(
        mz,
        intensity,
        record.get("name") or record.default_name(record.get("key")),
        source=record.source.path,
        kind="centroid",
        ms_level=parse_level(record.get("level"), precursor),
        precursor_mz=precursor,
        charge=-abs(charge) if charge and _NEGATIVE in record.get("polarity") else charge,
        retention_time=time * unit if unit and time is not None else None,
        peptide=proforma(record.get("ion", "peptidoform", "sequence")),
    )


def read_mzspeclib_json(source: Source) -> Iterator[Spectrum | InputError]:
    """JSON is read whole: the attribute sets may follow the spectra that use them."""
    library = _load(source)
    notes = NoteReader(source, ascii_line)
    try:
        entries = list(library.get("spectra", []))
        header = _as_header(_json_fields(library.get("attributes", []), {}))
        sets, analyte_sets = (
            {name: _json_fields(terms, {}) for name, terms in library.get(key, {}).items()}
            for key in ("spectrum_attribute_sets", "analyte_attribute_sets")
        )
    except (AttributeError, KeyError, TypeError):
        raise InputError(source.path, "the JSON is not laid out as mzSpecLib") from None
    for ordinal, entry in enumerate(entries, 1):
        record = Record(source, 0, ordinal=ordinal, alone=len(entries) == 1)
        try:
            record.fields = _json_fields(entry["attributes"], sets) | header
            for analyte in (entry.get("analytes") or {}).values():
                record.fields = _json_fields(analyte["attributes"], analyte_sets) | record.fields
            note, header = _note(record, notes), {}
            if len(entry["mzs"]) > MAX_POINTS:
                raise ValueError(TOO_MANY_POINTS)
            yield notes.restore(_spectrum(record, entry["mzs"], entry["intensities"]), note)
        except (InputError, ValueError) as error:
            yield InputError(source.path, f"spectrum {ordinal}: {getattr(error, 'cause', error)}")
        except (AttributeError, KeyError, OverflowError, TypeError):
            cause = "its attributes, mzs or intensities are missing or malformed"
            yield InputError(source.path, f"spectrum {ordinal}: {cause}")


def _load(source: Source) -> Any:
    try:
        return json.loads(text.whole(source, MAX_JSON_CHARACTERS))
    except json.JSONDecodeError as error:
        cause = f"the JSON is damaged or cut short: {error.msg}"
        raise InputError(source.path, cause, error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError(source.path, "the JSON is nested too deeply, or damaged") from None


def _json_fields(terms: list[dict[str, Any]], sets: dict[str, Fields]) -> Fields:
    attributes = []
    for term in terms:
        value, group = term.get("value_accession") or term.get("value"), term.get("cv_param_group")
        # JSON can spell half a character, which no file or store can hold.
        value = "" if value is None else str(value).encode(errors="replace").decode()
        attributes.append(
            _Attribute(term["accession"], value, None if group is None else str(group))
        )
    return _fields(attributes, sets)
