"""PKL, DTA and MS2: peak lists that each start with a line about their precursor."""

import re
from collections.abc import Iterator
from itertools import pairwise

from speclib.chemistry.residues import PROTON
from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote
from speclib.ingest.formats.records import Field, Record, parse_charge, parse_number, spectra_of
from speclib.ingest.tables.layout import Line, head_lines
from speclib.spectra.spectrum import Spectrum

_NUMBER = r"[0-9]+(?:[.,][0-9]*)?(?:[eE][+-]?[0-9]+)?"
_CHARGE = r"[+-]?[0-9]{1,2}(?:[.,]0*)?[+-]?"
_PEAK = re.compile(rf"({_NUMBER})\s+{_NUMBER}")
_PKL = re.compile(rf"({_NUMBER})\s+{_NUMBER}\s+({_CHARGE})")  # m/z, intensity, charge
_DTA = re.compile(rf"({_NUMBER})\s+({_CHARGE})")  # MH+, charge
_SCAN = re.compile(r"S\s+[0-9]+\s+[0-9]+(\s|$)")
_FEW_PEAKS = 5  # too few to show an order


def is_pkl(source: Source, head: str) -> bool:
    lines = _filled(head)
    if not lines or not _PKL.fullmatch(lines[0][1]):
        return False
    if 2 * sum(bool(_PEAK.fullmatch(line)) for _, line in lines) < len(lines):
        return False
    # A plain list may give a charge for some of its peaks, but no empty line before each.
    charge_within_list = any(
        number == previous + 1 and _PKL.fullmatch(line)
        for (previous, _), (number, line) in pairwise(lines)
    )
    return _ends_in(source, "pkl") or not charge_within_list


def is_dta(source: Source, head: str) -> bool:
    """A DTA's first line looks like a peak, so we go by the file's name or the order of masses."""
    lines = _filled(head)
    if not lines or not _DTA.fullmatch(lines[0][1]):
        return False
    if _ends_in(source, "dta"):
        return True
    peaks = [_PEAK.fullmatch(line) for _, line in lines[: 4 * _FEW_PEAKS]]
    first, *rest = [parse_number(peak[1]) or 0 for peak in peaks if peak] or [0]
    ordered = len(rest) >= _FEW_PEAKS and rest == sorted(rest) and first > rest[1]
    return ordered and bool(re.search(r"\s[1-9]$", lines[0][1]))


def is_ms2(head: str) -> bool:
    lines = (line for _, line in _filled(head) if not re.match(r"H(\s|$)", line))
    return bool(_SCAN.match(next(lines, "")))


def read_pkl(source: Source) -> Iterator[Spectrum | InputError]:
    return spectra_of(source, _blocks(source, _PKL), _pkl)


def read_dta(source: Source) -> Iterator[Spectrum | InputError]:
    return spectra_of(source, _blocks(source), _dta)


def read_ms2(source: Source) -> Iterator[Spectrum | InputError]:
    return spectra_of(source, _scans(source), _ms2)


def _filled(head: str) -> list[Line]:
    """Return the first lines that are neither empty nor comments."""
    stripped = ((number, line.strip()) for number, line in head_lines(head))
    return [(number, line) for number, line in stripped if line and not line.startswith("#")]


def _ends_in(source: Source, ending: str) -> bool:
    return bool(re.search(rf"\.{ending}(\.txt)?(\.(gz|bz2|xz))?$", source.path, re.IGNORECASE))


def _blocks(source: Source, start: re.Pattern[str] | None = None) -> Iterator[Record]:
    """Cut the file at empty lines, and at lines that can only start a spectrum."""
    numbers = [number for number, _ in _filled(text.head(source))]
    # Line ends may be doubled, and then one empty line separates nothing.
    spacing = min((number - previous for previous, number in pairwise(numbers)), default=1)
    record = None
    empty = 0  # the empty lines just above
    for number, line in text.lines(source):
        if not line:
            empty += 1
        elif line[0] != "#":
            if record is None or empty >= spacing or (start and start.fullmatch(line)):
                if record:
                    yield record
                record = Record(source, number, {"precursor": Field(number, line)})
            else:
                record.add_peak(number, line)
            empty = 0
    if record:
        yield record


def _precursor(record: Record, form: re.Pattern[str], wanted: str) -> tuple[float | None, str]:
    """Return the mass and the unparsed charge. `wanted` describes `form` for a message."""
    line = record.get("precursor")
    if not (found := form.fullmatch(line)):
        raise record.error(f"{quote(line)} follows an empty line, but is not {wanted}")
    return record.mass(found[1]), found[2]


def _pkl(record: Record) -> Spectrum:
    mz, charge = _precursor(record, _PKL, "a precursor's m/z, intensity and charge")
    return _spectrum(record, mz, parse_charge(charge))


def _dta(record: Record) -> Spectrum:
    mass, word = _precursor(record, _DTA, "a precursor's MH+ and charge")
    charge = parse_charge(word)
    if mass and charge and charge != 1:
        mass = (mass + (charge - 1) * PROTON) / abs(charge)
    return _spectrum(record, mass, charge)


def _scans(source: Source) -> Iterator[Record]:
    """Cut an MS2 file at its S lines. A Z line gives a charge, and an I line may give the time."""
    record = None
    for number, line in text.lines(source):
        if not line or line[0] in "#HD":
            continue
        if line[0] == "S":
            if record:
                yield record
            record = Record(source, number, {"S": Field(number, line)})
        elif record and line[0] == "Z":
            charge = "".join(line.split()[1:2])
            agrees = record.get("Z") in ("", charge)
            record.fields["Z"] = Field(number, charge if agrees else "several")
        elif record and line[0] == "I":
            if time := re.match(r"I\s+R(?:et)?Time\s+(\S+)", line):
                record.fields["minutes"] = Field(number, time[1])
        elif record:
            record.add_peak(number, line)
    if record:
        yield record


def _ms2(record: Record) -> Spectrum:
    line = record.get("S")
    if not _SCAN.match(line):
        raise record.error(f"{quote(line)} is not an S line: two scan numbers and an m/z")
    words = line.split()  # S, the first and last scan numbers, and perhaps the m/z
    scan = words[1]
    mz = words[3] if len(words) > 3 else ""
    minutes = parse_number(record.get("minutes"))
    seconds = None if minutes is None else 60 * minutes
    charge = parse_charge(record.get("Z"))
    return _spectrum(record, record.mass(mz), charge, scan.lstrip("0") or "0", seconds)


def _spectrum(
    record: Record, mz: float | None, charge: int | None, scan: str = "", time: float | None = None
) -> Spectrum:
    name = record.default_name(scan)
    return Spectrum(
        *record.points(name),
        name,
        source=record.source.path,
        kind="centroid",
        ms_level=2 if mz else 1,
        precursor_mz=mz,
        charge=charge,
        retention_time=time,
    )
