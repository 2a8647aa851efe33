"""The shared parts of the formats that give a spectrum as some fields and a line for each peak."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.peaks import MAX_POINTS, TOO_MANY_POINTS, from_zero, whole_intensities
from speclib.ingest.tables.numerals import MISSING
from speclib.spectra.spectrum import Polarity, Spectrum

_CHARGE = re.compile(r"([+-]?)([0-9]{1,3})(?:[.,]0*)?([+-]?)")


class Field(NamedTuple):
    line: int  # 0 if it is unknown
    value: str


Fields = dict[str, Field]
NO_FIELD = Field(0, "")


@dataclass
class Record:
    """The lines of one spectrum, not yet parsed."""

    source: Source
    line: int
    fields: Fields = field(default_factory=dict)
    peaks: list[str] = field(default_factory=list)
    peak_lines: list[int] = field(default_factory=list)
    ordinal: int = 1  # its place among the file's records
    alone: bool = False  # whether it is the file's only record

    def add_peak(self, number: int, line: str) -> None:
        self.peaks.append(line)
        self.peak_lines.append(number)
        if len(self.peaks) > MAX_POINTS:
            raise self.error(TOO_MANY_POINTS)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self.source.path, cause, line or self.line)

    def check_count(self, found: int, stated: float | None) -> None:
        """Published libraries end in mid-entry, so fewer peaks than stated get only a warning."""
        if found != stated:
            cause = f"{self.get('name') or 'the entry'!r} has {found} peaks, not the number stated"
            if not found or stated is None or found > stated:
                raise self.error(cause)
            warn(self.source, f"{cause} ({stated:.0f}); it may be cut short", self.line or None)

    def get(self, *keys: str) -> str:
        """Return the value of the first of these fields that has one, or ""."""
        for key in keys:
            if key in self.fields and (value := self.fields[key].value):
                return value
        return ""

    def default_name(self, scan: str = "") -> str:
        """Name an untitled spectrum after its file and, if the file has others, its scan."""
        return self.source.stem if self.alone else f"{self.source.stem}:{scan or self.ordinal}"

    def mass(self, word: str, line: int | None = None) -> float | None:
        """Parse a precursor's mass. Files write 0 for no precursor, which gives None."""
        value = 0.0 if word.lower() in MISSING else parse_number(word)
        if value is None or value < 0:
            raise self.error(f"the precursor {quote(word)} is not a mass", line)
        return value or None

    def points(self, name: str) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the masses and intensities, which are the first two numbers of each peak line."""
        if not self.peaks:
            return np.zeros(0), np.zeros(0)
        paired = len(self.peaks[0].split()) > 1
        try:
            columns = (0, 1) if paired else None
            points = np.loadtxt(self.peaks, usecols=columns, ndmin=2, comments=None)
            mz, intensity = from_zero(points[:, 0], points[:, 1] if paired else None)
            if np.isfinite(points).all() and mz.min() >= 0:
                return mz, intensity
        except ValueError:
            pass
        # Reading line by line is slower, but it takes decimal commas and can name a bad line.
        points = np.array(list(map(self._peak, self.peak_lines, self.peaks)))
        return points[:, 0], whole_intensities(self.source, name, points[:, 1], self.peak_lines)

    def _peak(self, number: int, line: str) -> tuple[float, float]:
        words = line.partition("#")[0].split()
        first = words[0] if words else ""
        second = words[1] if len(words) > 1 else ""
        mz = parse_number(first)
        intensity = math.nan if second.lower() in MISSING else parse_number(second)
        if mz is None or mz < 0 or intensity is None or ("," in first and not second):
            cause = f"{quote(line.rstrip())} is not a peak; write an m/z, a space and an intensity"
            raise self.error(cause, number)
        return mz, intensity


AnyRecord = TypeVar("AnyRecord", bound=Record)


def spectra_of(
    source: Source,
    records: Iterator[AnyRecord | InputError],
    parse: Callable[[AnyRecord], Spectrum],
) -> Iterator[Spectrum | InputError]:
    """Yield the spectrum or the error of each record, so that a bad one does not stop the rest."""
    source.verify()
    room = _most_points(source)
    # An untitled spectrum's name depends on whether another follows.
    pairs = pairwise(chain(_until_fault(records), [None]))
    for ordinal, (record, following) in enumerate(pairs, 1):
        if isinstance(record, InputError):
            yield record
        elif record is not None:
            record.ordinal = ordinal
            record.alone = ordinal == 1 and following is None
            try:
                spectrum = parse(record)
            except InputError as error:
                yield error
            except ValueError as error:
                yield record.error(str(error))
            else:
                room -= len(spectrum)
                if room < 0:
                    raise source.too_large()
                yield spectrum


def _most_points(source: Source) -> int:
    """Packed arrays count against the limit on unpacking too, at four bytes a point."""
    return sum(file.max_unpacked for file in source.files) // 4


def _until_fault(records: Iterator[AnyRecord | InputError]) -> Iterator[AnyRecord | InputError]:
    try:
        yield from records
    except InputError as error:
        yield error


def parse_number(word: str) -> float | None:
    """Return a finite number, or None. Some exporters write decimal commas, so those are read."""
    try:
        value = float(word.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in word else None


def parse_charge(value: str) -> int | None:
    """Return the charge, or None where the file gives none, or a choice such as "2+ and 3+"."""
    found = _CHARGE.fullmatch(value)
    if not found:
        return None
    sign = -1 if "-" in value else 1
    return sign * int(found[2]) or None


def parse_polarity(value: str) -> Polarity | None:
    """Read a polarity as formats write it: a sign, a word or its start, or mMass's 1 and -1."""
    word = value.strip().lower()
    if word in ("+", "1", "+1", "p") or word.startswith("pos"):
        return "positive"
    return "negative" if word in ("-", "-1", "n") or word.startswith("neg") else None


def parse_level(value: str, precursor: float | None) -> int:
    """Return the MS level as given, or else as the precursor implies."""
    if found := re.fullmatch(r"(?:MS)?([1-9])", value.upper()):
        return int(found[1])
    return 2 if precursor else 1
