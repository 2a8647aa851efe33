"""mzML. Read here because pyteomics cannot skip a bad spectrum, and fetches vocabularies."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files.markup import Element, elements
from speclib.ingest.files.source import Source
from speclib.ingest.formats import arrays
from speclib.ingest.formats.records import (
    Record,
    parse_charge,
    parse_level,
    parse_number,
    spectra_of,
)
from speclib.spectra.spectrum import Spectrum

_MZ = "MS:1000514"
_INTENSITY = "MS:1000515"
_CENTROID = "MS:1000127"
_PROFILE = "MS:1000128"
_NEGATIVE = "MS:1000129"
_LEVEL = "MS:1000511"
_TITLE = "MS:1000796"
_TIME = "MS:1000016"
_CHARGE = "MS:1000041"
_MINUTE = ("UO:0000031", "MS:1000038")
# In order of preference: the selected ion's m/z, its term in mzML 1.0, and the isolation target.
_PRECURSOR = ("MS:1000744", "MS:1000040", "MS:1000827")
_TYPES = {"MS:1000519": "<i4", "MS:1000521": "<f4", "MS:1000522": "<i8", "MS:1000523": "<f8"}
# Each compression's numpress code, and whether zlib follows it.
_COMPRESSIONS = {
    "MS:1000576": ("", False),
    "MS:1000574": ("", True),
    "MS:1002312": ("linear", False),
    "MS:1002313": ("pic", False),
    "MS:1002314": ("slof", False),
    "MS:1002746": ("linear", True),
    "MS:1002747": ("pic", True),
    "MS:1002748": ("slof", True),
}

Terms = dict[str, Element]
_ABSENT = Element("", {}, 0)


@dataclass
class Scan(Record):
    """The element of one spectrum, not yet parsed."""

    element: Element = field(default_factory=lambda: _ABSENT)


def read_mzml(source: Source) -> Iterator[Spectrum | InputError]:
    groups: dict[str, Terms] = {}

    def scans() -> Iterator[Scan]:
        for element in elements(source, ("referenceableParamGroup", "spectrum")):
            if element.tag == "spectrum":
                yield Scan(source, element.line, element=element)
            else:
                groups[element.get("id")] = _terms(element, {})

    return spectra_of(source, scans(), lambda scan: _spectrum(scan, groups))


def _terms(element: Element, groups: dict[str, Terms]) -> Terms:
    """Return the terms below an element, and those of the groups it refers to, by accession.

    The element's own terms override those of a group. Of a repeated term, the first counts.
    """
    terms: Terms = {}
    for reference in element.every("referenceableParamGroupRef"):
        terms |= groups.get(reference.get("ref"), {})
    for term in reversed(list(element.every("cvParam"))):
        terms[term.get("accession")] = term
    return terms


def _spectrum(scan: Scan, groups: dict[str, Terms]) -> Spectrum:
    element = scan.element
    terms = _terms(element, groups)
    ion = _terms(element.first("precursor"), groups)
    precursor = scan.mass(next((ion[key].get("value") for key in _PRECURSOR if key in ion), ""))
    charge = parse_charge(ion.get(_CHARGE, _ABSENT).get("value"))
    number = re.search(r"\bscan=(\d+)$", element.get("id"))
    place = element.get("spotID") or (number[1] if number else element.get("id"))
    return Spectrum(
        *_points(element, groups),
        terms.get(_TITLE, _ABSENT).get("value") or scan.default_name(place),
        source=scan.source.path,
        kind=_kind(terms),
        ms_level=parse_level(terms.get(_LEVEL, _ABSENT).get("value"), precursor),
        precursor_mz=precursor,
        charge=-abs(charge) if charge and _NEGATIVE in terms else charge,
        retention_time=_seconds(terms.get(_TIME, _ABSENT)),
    )


def _kind(terms: Terms) -> Literal["profile", "centroid"] | None:
    if _CENTROID in terms:
        return "centroid"
    return "profile" if _PROFILE in terms else None


def _seconds(time: Element) -> float | None:
    value = parse_number(time.get("value"))
    in_minutes = time.get("unitAccession") in _MINUTE or time.get("unitName") == "minute"
    return value * 60 if value and in_minutes else value


def _points(element: Element, groups: dict[str, Terms]) -> tuple[np.ndarray, np.ndarray | None]:
    stated = element.get("defaultArrayLength")
    found = {}
    for array in element.every("binaryDataArray"):
        terms = _terms(array, groups)
        for role in terms.keys() & {_MZ, _INTENSITY}:
            values = _decoded(array.first("binary").text, terms)
            found[role] = arrays.counted(values, array.get("arrayLength") or stated)
    if _MZ not in found and stated.strip("0"):
        raise ValueError("this is no mass spectrum: it has no m/z array")
    return found.get(_MZ, np.zeros(0)), found.get(_INTENSITY)


def _decoded(encoded: str, terms: Terms) -> np.ndarray:
    for accession, term in terms.items():
        if "compression" in term.get("name") and accession not in _COMPRESSIONS:
            raise ValueError(f"{term.get('name')!r} is not read; convert the file with zlib")
    steps = [_COMPRESSIONS[accession] for accession in terms if accession in _COMPRESSIONS]
    content = arrays.unpack(encoded, any(deflated for _, deflated in steps))
    if not content:
        return np.zeros(0)
    if code := max((code for code, _ in steps), default=""):
        from speclib.ingest.formats import numpress  # imported late, because numba is slow to load

        return numpress.decode(code, content)
    for accession in terms.keys() & _TYPES:
        return arrays.numbers(content, _TYPES[accession])
    raise ValueError("an array does not say whether it has 32 or 64 bits")
