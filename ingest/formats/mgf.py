"""Mascot generic format. Read here because pyteomics cannot skip a bad record or give its line."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from speclib.errors import InputError
from speclib.ingest import text
from speclib.ingest.formats.peaks import MAX_POINTS, TOO_MANY_POINTS, whole_intensities
from speclib.ingest.numerals import MISSING, is_number
from speclib.ingest.source import Source
from speclib.ingest.text import quote
from speclib.spectra.spectrum import Spectrum

_COMMENTS = "#;!/"
_DIGITS = frozenset("0123456789")
_USED = frozenset({"TITLE", "PEPMASS", "CHARGE", "RTINSECONDS", "SCANS", "MSLEVEL"})
_MARKER = re.compile(r"^[^\S\n]*(BEGIN|END)[^\S\n]+IONS[^\S\n]*$", re.IGNORECASE | re.MULTILINE)
_CHARGE = re.compile(r"([+-]?)([0-9]{1,3})(?:\.0*)?([+-]?)")
_TIME = re.compile(r"(?:PT)?([0-9]+(?:[.,][0-9]*)?(?:e[+-]?[0-9]{1,2})?)\s*(?:s|-.*|$)", re.I)


@dataclass
class _Record:
    line: int
    ordinal: int
    parameters: dict[str, tuple[int, str]]  # with their lines
    peaks: list[str] = field(default_factory=list)
    peak_lines: list[int] = field(default_factory=list)


def is_mgf(head: str) -> bool:
    return "ions" in head.lower() and bool(_MARKER.search(head))


def read_mgf(source: Source) -> Iterator[Spectrum | InputError]:
    source.verify()
    records = _records(source)
    record = next(records, None)
    several = False
    while record is not None:
        # An untitled spectrum's name depends on whether another follows.
        following = next(records, None)
        several = several or following is not None
        try:
            yield _spectrum(source, record, several) if isinstance(record, _Record) else record
        except InputError as error:
            yield error
        record = following


def _records(source: Source) -> Iterator[_Record | InputError]:
    """Cut the file at BEGIN IONS and END IONS."""
    defaults: dict[str, tuple[int, str]] = {}
    record: _Record | None = None
    count, warned = 0, False
    astray = False  # in a run of lines outside any spectrum, which is reported once
    for number, line in text.lines(source):
        if not line or line[0] in _COMMENTS:
            continue
        if record is not None and line[0] in _DIGITS and "=" not in line:
            record.peaks.append(line)
            record.peak_lines.append(number)
            if len(record.peaks) > MAX_POINTS:
                raise InputError(source.path, TOO_MANY_POINTS, record.line)
        elif "=" in line and not _is_annotated_peak(line):
            key, _, value = line.partition("=")
            if (key := key.strip().upper()) in (_USED if record else {"CHARGE"}):
                (record.parameters if record else defaults)[key] = number, value.strip()
        elif (marker := " ".join(line.upper().split())) == "BEGIN IONS":
            if record is not None:
                yield InputError(source.path, "this spectrum has no END IONS", record.line)
            count += 1
            record, astray = _Record(number, count, dict(defaults)), False
        elif record is None:
            cause = f"{quote(line)} is outside a spectrum: BEGIN IONS is missing or cut short"
            if count or marker == "END IONS":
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
            record.peaks.append(line)
            record.peak_lines.append(number)
            if len(record.peaks) > MAX_POINTS:
                raise InputError(source.path, TOO_MANY_POINTS, record.line)
    if record is not None:
        cause = "the file is cut short: this spectrum has no END IONS"
        yield InputError(source.path, cause, record.line)


def _is_annotated_peak(line: str) -> bool:
    return line[0] in _DIGITS and len(line.partition("=")[0].split()) > 1


def _spectrum(source: Source, record: _Record, several: bool) -> Spectrum:
    values = {key: value for key, (_, value) in record.parameters.items() if value}
    scan = values.get("SCANS", record.ordinal)
    name = values.get("TITLE") or (f"{source.stem}:{scan}" if several else source.stem)
    mass, *rest = values.get("PEPMASS", "0").split()
    precursor = _number(mass)
    if precursor is None or precursor < 0:
        line = record.parameters["PEPMASS"][0]
        raise InputError(source.path, f"PEPMASS {quote(mass)} is not a mass", line)
    level = re.fullmatch(r"(?:MS)?([1-9])", values.get("MSLEVEL", "").upper())
    time = _TIME.match(values.get("RTINSECONDS", ""))
    mz, intensity = _peaks(source, record, name)
    return Spectrum(
        mz,
        intensity,
        name,
        source=source.path,
        ms_level=int(level[1]) if level else 2 if precursor else 1,
        precursor_mz=precursor or None,
        charge=_charge(rest[1] if len(rest) > 1 else values.get("CHARGE", "")),
        retention_time=_number(time[1]) if time else None,
    )


def _peaks(source: Source, record: _Record, name: str) -> tuple[np.ndarray, np.ndarray | None]:
    if not record.peaks:
        return np.zeros(0), np.zeros(0)
    paired = len(record.peaks[0].split()) > 1
    try:
        points = np.loadtxt(
            record.peaks, usecols=(0, 1) if paired else None, ndmin=2, comments=None
        )
        if np.isfinite(points).all() and points[:, 0].min() >= 0:
            return points[:, 0], points[:, 1] if paired else None
    except ValueError:
        pass
    numbered = zip(record.peak_lines, record.peaks, strict=True)
    points = np.array([_peak(source, number, line) for number, line in numbered])
    return points[:, 0], whole_intensities(source, name, points[:, 1], record.peak_lines)


def _peak(source: Source, number: int, line: str) -> tuple[float, float]:
    first, second, *_ = *line.partition("#")[0].split(), ""
    mz = _number(first)
    intensity = math.nan if second.lower() in MISSING else _number(second)
    if mz is None or mz < 0 or intensity is None or ("," in first and not second):
        cause = f"{quote(line)} is not a peak; write an m/z, a space and an intensity"
        raise InputError(source.path, cause, number)
    return mz, intensity


def _number(word: str) -> float | None:
    """Exporters that follow the computer's language write decimal commas."""
    try:
        value = float(word.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in word else None


def _charge(value: str) -> int | None:
    """None where the file gives no charge, or a choice such as "2+ and 3+"."""
    found = _CHARGE.fullmatch(value)
    if not found:
        return None
    return int(found[2]) * (-1 if "-" in value else 1) or None
