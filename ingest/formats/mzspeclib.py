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
    Field,
    Fields,
    Record,
    parse_charge,
    parse_level,
    parse_number,
    spectra_of,
)
from speclib.ingest.formats.time_units import in_seconds
from speclib.spectra.spectrum import Spectrum

MAX_JSON_CHARACTERS = 512 << 20

# The accessions of the attributes that we use, each with its key among a record's fields.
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
_SET = "MS:1003212"
_UNIT = "UO:0000000"
_OTHER_NAME = "MS:1003275"
_OTHER_VALUE = "MS:1003276"
_NEGATIVE = "MS:1000129"
_POSITIVE = "MS:1000130"
_SECTION = re.compile(r"<\s*([A-Za-z]+)([^=>]*)(?:=(.*))?>")
_ATTRIBUTE = re.compile(r'(?:\[([0-9]+)\])?([^|=]*)(?:\|(?:"[^"]*"|[^=]*))?=(.*)')


class _Section(NamedTuple):
    """The words of a title such as `<AttributeSet Spectrum=all>`, and the lines below it."""

    kind: str  # "attributeset"
    subject: str  # "spectrum"
    name: str  # "all"
    body: Record  # holds the lines as its peaks, whatever they are


class _Attribute(NamedTuple):
    accession: str
    value: str  # if the value is a term, this starts with its accession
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
    """Gather the sections of each spectrum into a record.

    The fields "fault" and "unfinished" hold an error, which is raised when the record is parsed.
    """
    header: Fields = {}
    sets: dict[str, dict[str, Fields]] = {"spectrum": {}, "analyte": {}}
    record: Record | None = None
    for section in _sections(source):
        body = section.body
        if section.kind == "peaks" and record:
            record.peaks = body.peaks
            record.peak_lines = body.peak_lines
            record.fields.pop("unfinished", None)
            continue
        fields = _text_fields(body, sets.get(section.kind, {}))
        if section.kind == "mzspeclib":
            header = _as_header(fields)
        elif section.kind == "attributeset" and section.subject in sets:
            sets[section.subject][section.name] = fields
        elif section.kind == "spectrum":
            if record:
                yield record
            record = Record(source, body.line, {"key": Field(0, section.name)} | header | fields)
            record.fields["unfinished"] = Field(body.line, "the spectrum has no <Peaks>")
            header = {}
        elif section.kind == "analyte" and record:
            record.fields = fields | record.fields
    if record:
        yield record


def _sections(source: Source) -> Iterator[_Section]:
    section = _Section("", "", "", Record(source, 1))
    for number, line in text.lines(source):
        if line[:1] == "<" and (title := _SECTION.fullmatch(line)):
            yield section
            kind, subject, name = (word.strip() for word in title.groups(""))
            section = _Section(kind.lower(), subject.lower(), name, Record(source, number))
        elif line and line[0] != "#":
            section.body.add_peak(number, line)
    yield section


def _text_fields(body: Record, sets: dict[str, Fields]) -> Fields:
    attributes = []
    fault: Fields = {}
    for number, line in zip(body.peak_lines, body.peaks, strict=True):
        if found := _ATTRIBUTE.match(line):
            group, accession, value = found.groups()
            attributes.append(_Attribute(accession.strip().upper(), value.strip(), group, number))
        else:
            fault = {"fault": Field(number, f"{quote(line)} is not an attribute")}
    return _fields(attributes, sets) | fault


def _fields(attributes: list[_Attribute], sets: dict[str, Fields]) -> Fields:
    """Return a section's fields. Its attributes override the sets it names, and those `all`."""
    fields = dict(sets.get("all", {}))
    for accession, value, _, line in attributes:
        if accession == _SET:
            unknown = {"fault": Field(line, f"no attribute set is {quote(value)}")}
            fields |= sets.get(value, unknown)
    grouped = {(group, accession): value for accession, value, group, _ in attributes if group}
    for accession, value, group, line in reversed(attributes):  # of several, the first counts
        if accession in _TERMS:
            fields[_TERMS[accession]] = Field(line, value)
            if _TERMS[accession] == "time":
                unit = grouped.get((group or "", _UNIT), "")
                fields["time unit"] = Field(line, unit.partition("|")[0])
        elif accession == _OTHER_VALUE and grouped.get((group or "", _OTHER_NAME)) == MARK:
            fields[MARK] = Field(line, value)
    return fields


def _as_header(fields: Fields) -> Fields:
    """Keep only our note from the library's own fields. The first spectrum carries it."""
    return {"header": fields[MARK]} if MARK in fields else {}


def _note(record: Record, notes: NoteReader) -> dict[str, Any]:
    """Return our note on a record. A fault is raised only after that, so no settings are lost."""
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
    mode = record.get("polarity")
    return Spectrum(
        mz,
        intensity,
        record.get("name") or record.default_name(record.get("key")),
        source=record.source.path,
        kind="centroid",
        ms_level=parse_level(record.get("level"), precursor),
        precursor_mz=precursor,
        charge=-abs(charge) if charge and _NEGATIVE in mode else charge,
        retention_time=in_seconds(parse_number(record.get("time")), record.get("time unit")),
        peptide=proforma(record.get("ion", "peptidoform", "sequence")),
        polarity="negative" if _NEGATIVE in mode else "positive" if _POSITIVE in mode else None,
    )


def read_mzspeclib_json(source: Source) -> Iterator[Spectrum | InputError]:
    """JSON is read whole: the attribute sets may follow the spectra that use them."""
    library = _load(source)
    notes = NoteReader(source, ascii_line)
    try:
        entries = list(library.get("spectra", []))
        header = _as_header(_json_fields(library.get("attributes", []), {}))
        sets = _json_sets(library.get("spectrum_attribute_sets", {}))
        analyte_sets = _json_sets(library.get("analyte_attribute_sets", {}))
    except (AttributeError, KeyError, TypeError):
        raise InputError(source.path, "the JSON is not laid out as mzSpecLib") from None
    for ordinal, entry in enumerate(entries, 1):
        record = Record(source, 0, ordinal=ordinal, alone=len(entries) == 1)
        try:
            record.fields = _json_fields(entry["attributes"], sets) | header
            for analyte in (entry.get("analytes") or {}).values():
                record.fields = _json_fields(analyte["attributes"], analyte_sets) | record.fields
            note = _note(record, notes)
            header = {}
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


def _json_sets(sets: dict[str, Any]) -> dict[str, Fields]:
    return {name: _json_fields(terms, {}) for name, terms in sets.items()}


def _json_fields(terms: list[dict[str, Any]], sets: dict[str, Fields]) -> Fields:
    attributes = []
    for term in terms:
        value = term.get("value_accession") or term.get("value")
        group = term.get("cv_param_group")
        # JSON can spell half a character, which no file or store can hold.
        value = "" if value is None else str(value).encode(errors="replace").decode()
        attributes.append(
            _Attribute(term["accession"], value, None if group is None else str(group))
        )
    return _fields(attributes, sets)
