"""NIST's MSP libraries, with the dialects of SpectraST (sptxt), MS-DIAL, MoNA, Golm and Prosit."""

import re
from collections.abc import Iterator

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote
from speclib.ingest.formats.identities import of_msp
from speclib.ingest.formats.notes import MARK, NoteReader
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
from speclib.ingest.formats.time_units import in_seconds
from speclib.spectra.spectrum import Spectrum

# A field's key is the letters of its name, in lower case. A dot marks one inside a comment.
_NAME = ("name", "compoundname", "title")
_COUNT = ("numpeaks", "numberofpeaks")
_PRECURSOR = ("precursormz", "pepmass", ".parent", ".precursormz", ".mzexact")
_CHARGE = ("charge", "precursorcharge", ".charge")
_ADDUCT = ("precursortype", "adduct", ".precursortype")
_LEVEL = ("spectrumtype", "mslevel", ".mslevel")
# Each field's usual unit, if it has one. MS-DIAL's field is in minutes, and SpectraST's comment in
# seconds.
_TIME = {"rtinseconds": "s", "retentiontime": "min", ".retentiontime": "s", "rt": "", ".rt": ""}
_COMMENT = ("comment", "comments")
_USED = {
    *_NAME,
    *_COUNT,
    *_PRECURSOR,
    *_CHARGE,
    *_ADDUCT,
    *_LEVEL,
    *_TIME,
    "ionmode",
    ".mods",
    MARK,
}

_FIELD = re.compile(r"([A-Za-z][^:=]{0,60})[:=](.*)")
# A table may count its peaks in its title too, but then its header follows.
_COUNT_LINE = re.compile(
    r"(?im)^[ \t]*Num(ber of)?[ _]?Peaks[ \t]*[:=][ \t]*\d+[ \t]*$"
    r"(?!\s*[a-z][^:=\n]*\n\s*\d)"
)
_LONG_START = re.compile(rf"\A\s*### .*\.s(plib|ptxt)|^{MARK}: v=", re.MULTILINE)
_IN_COMMENT = re.compile(r'(?<!\S)(?:"([^"=]{1,40})=([^"]*)"|([^\s"=]{1,40})=("[^"]*"|\S*))')
_PEPTIDE_ION = re.compile(r"[A-Zn][^\s/]*/([1-9][0-9]?)(?:$|[_ (])")
_TIME_VALUE = re.compile(r"(?i)([0-9]+(?:[.,][0-9]+)?(?:e[+-]?[0-9]+)?)\s*([a-zµμ]*)")
_PEAK = re.compile(
    r"[(\[{]?\s*[0-9.]+(?:[eE][+-]?[0-9]+)?[\s,;:]+[0-9.]+(?:[eE][+-]?[0-9]+)?(?![\w-])"
)
_BETWEEN_NUMBERS = re.compile(r'"[^"]*"|[;:()\[\]{}]|,(?![0-9])')


def is_msp(head: str) -> bool:
    return bool(_COUNT_LINE.search(head) or _LONG_START.search(head[:4096]))


def is_msp_without_counts(source: Source, head: str) -> bool:
    """Whether peaks follow fields directly, in a file that is more than a list with a title.

    That takes the ending .msp, or a name with a precursor, or two entries with names.
    """
    has_ending = re.search(r"(?i)\.msp(\.(gz|bz2|xz))?$", source.path)
    keys: set[str] = set()
    named = 0
    for line in filter(None, map(str.strip, head.split("\n"))):
        if found := line[0].isalpha() and _FIELD.match(line):
            keys.add(_key(found[1]))
        elif keys and line[0] != "#":
            has_name = not keys.isdisjoint(("name", "compoundname"))
            if _PEAK.match(line):
                named += has_name
                if has_ending or named > 1 or (has_name and not keys.isdisjoint(_PRECURSOR)):
                    return True
            keys = set()
    return False


def read_msp(source: Source) -> Iterator[Spectrum | InputError]:
    notes = NoteReader(source)
    return spectra_of(source, _records(source), lambda record: _spectrum(record, notes))


def _records(source: Source) -> Iterator[Record]:
    """Empty lines cannot be trusted, so an entry ends at the first field after its peaks."""
    record: Record | None = None
    for number, line in text.lines(source):
        if not line or line[0] == "#":
            continue
        if found := line[0].isalpha() and _FIELD.match(line):
            key = _key(found[1])
            if record and _follows_comment(record, key):
                record.peaks = []
                record.peak_lines = []
            if record is None or _starts_another(record, key):
                if record and record.fields:
                    yield record
                record = Record(source, number)
            _add_field(record, key, number, found[2].strip())
        elif record and (record.peaks or record.get(*_COUNT) or not line[0].isalpha()):
            record.add_peak(number, line)
    if record and record.fields:
        yield record


def _key(name: str) -> str:
    return re.sub("[^a-z]", "", name.lower())


def _follows_comment(record: Record, key: str) -> bool:
    """Whether the lines that were taken for an entry's peaks only continued one of its fields."""
    if record.get(*_COUNT) or not record.peaks:
        return False
    return key in _COUNT or not any(map(_PEAK.match, record.peaks))


def _starts_another(record: Record, key: str) -> bool:
    repeated = key in record.fields and key in ("name", "compoundname", *_COUNT)
    return bool(record.peaks) or repeated or record.get(*_COUNT) == "0"


def _add_field(record: Record, key: str, number: int, value: str) -> None:
    if key in _USED:
        record.fields[key] = Field(number, value)
    elif key in _COMMENT:
        for quoted, quoted_value, plain, plain_value in _IN_COMMENT.findall(value):
            if (inner := "." + _key(quoted or plain)) in _USED:
                record.fields[inner] = Field(number, quoted_value or plain_value.strip('"'))


def _spectrum(record: Record, notes: NoteReader) -> Spectrum:
    note = notes.read(record.get(MARK))
    name = record.get(*_NAME) or record.default_name()
    _one_peak_a_line(record)
    precursor = _precursor(record)
    spectrum = Spectrum(
        *record.points(name),
        name,
        source=record.source.path,
        kind="centroid",
        ms_level=parse_level(record.get(*_LEVEL), precursor),
        precursor_mz=precursor,
        charge=_charge(record, name if precursor and not note else ""),
        retention_time=_seconds(record),
        peptide=None if note else of_msp(name, record.get(".mods")),
        polarity=parse_polarity(record.get("ionmode")),
    )
    return notes.restore(spectrum, note)


def _one_peak_a_line(record: Record) -> None:
    """Rewrite the peaks as one a line. NIST allows several, between almost any punctuation."""
    count = _stated_count(record)
    if count == len(record.peaks) and all(map(_is_plain, record.peaks[:1] + record.peaks[-1:])):
        return
    lines = list(zip(record.peak_lines, record.peaks, strict=True))
    record.peaks = []
    record.peak_lines = []
    for number, line in lines:
        words = _BETWEEN_NUMBERS.sub(" ", line).split()
        if len(words) == 1 or any("," in word and "." in word for word in words[:2]):
            words = " ".join(words).replace(",", " ").split()
        is_one_peak = count == len(lines) or (count is None and len(words) == 3)
        if is_one_peak or any(parse_number(word) is None for word in words[2:]):
            words = words[:2]  # the rest is annotation
        if len(words) % 2:
            raise record.error(f"{quote(line)} is not a peak: an intensity is missing", number)
        for mz, intensity in zip(words[::2], words[1::2], strict=True):
            record.add_peak(number, f"{mz} {intensity}")
    if count is not None:
        record.check_count(len(record.peaks), count)
    elif len(record.peaks) > len(lines):
        _check_rising(record)


def _stated_count(record: Record) -> int | None:
    stated = record.get(*_COUNT)
    if not stated and not record.peaks:
        raise record.error("this entry has neither peaks nor 'Num Peaks: 0'")
    if stated and not re.fullmatch("[0-9]{1,9}", stated):
        raise record.error("this entry has no number after 'Num Peaks:'")
    return int(stated) if stated else None


def _check_rising(record: Record) -> None:
    """Without a count, only rising masses show that a line's further numbers are peaks too."""
    masses = [parse_number(peak.split()[0]) or 0.0 for peak in record.peaks]
    if masses != sorted(masses):
        raise record.error("a line may hold one peak or several; add 'Num Peaks:' to say which")


def _is_plain(line: str) -> bool:
    return bool(re.match(r"[0-9.]+\s+[0-9.]+(\s|$)", line))


def _precursor(record: Record) -> float | None:
    for key in _PRECURSOR:
        line, value = record.fields.get(key, NO_FIELD)
        word = re.split(r"[\s/;]|,(?=[0-9]+\.)|,(?![0-9])", value)[0]  # MSn lists several
        if key.startswith(".") and parse_number(word) is None:
            continue  # a comment may say anything
        if word != "-1" and value.lower() != "n/a" and (mass := record.mass(word, line)):
            return mass
    return None


def _charge(record: Record, name: str) -> int | None:
    """Return the charge from its own field, or the adduct, or a name such as PEPTIDE/2."""
    if charge := parse_charge(record.get(*_CHARGE)):
        return -abs(charge) if record.get("ionmode").lower().startswith("n") else charge
    if adduct := re.search(r"\]([0-9]?)([+-])", record.get(*_ADDUCT)):
        return parse_charge((adduct[1] or "1") + adduct[2])
    return int(ion[1]) if (ion := _PEPTIDE_ION.match(name)) else None


def _seconds(record: Record) -> float | None:
    for key, usual in _TIME.items():
        if found := _TIME_VALUE.match(record.get(key)):
            seconds = in_seconds(parse_number(found[1]), found[2] or usual)
            if seconds is not None:
                return seconds
    return None
