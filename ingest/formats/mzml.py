"""mzML and imzML. We read them because pyteomics stops at a bad spectrum, and uses the network."""

import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files.markup import Element, elements, unescaped
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats import arrays, imzml, mzml_arrays
from speclib.ingest.formats.mzml_arrays import Terms
from speclib.ingest.formats.peaks import from_zero
from speclib.ingest.formats.records import (
    Record,
    parse_charge,
    parse_level,
    parse_number,
    spectra_of,
)
from speclib.ingest.formats.time_units import in_seconds
from speclib.spectra.spectrum import Spectrum

MAX_GROUP_TERMS = 1000  # every spectrum that refers to a group takes a copy of it

_MZ = "MS:1000514"
_INTENSITY = "MS:1000515"
_CENTROID = "MS:1000127"
_PROFILE = "MS:1000128"
_NEGATIVE = "MS:1000129"
_POSITIVE = "MS:1000130"
_LEVEL = "MS:1000511"
_TITLE = "MS:1000796"
_TIME = "MS:1000016"
_CHARGE = "MS:1000041"
# In order of preference: the selected ion's m/z, its term in mzML 1.0, and the isolation target.
_PRECURSOR = ("MS:1000744", "MS:1000040", "MS:1000827")
_ABSENT = Element("", {}, 0)


@dataclass
class Scan(Record):
    """The element of one spectrum, not yet parsed."""

    element: Element = field(default_factory=lambda: _ABSENT)


@dataclass
class _Run:
    """What the spectra of one file share."""

    source: Source
    ibd: imzml.Ibd
    groups: dict[str, Terms] = field(default_factory=dict)
    warned_of_unit: bool = False


def read_mzml(source: Source) -> Iterator[Spectrum | InputError]:
    with closing(imzml.Ibd(source)) as ibd:
        run = _Run(source, ibd)
        for item in spectra_of(source, _scans(run), lambda scan: _spectrum(scan, run)):
            yield item
            if item is ibd.fault:
                return


def _scans(run: _Run) -> Iterator[Scan]:
    for element in elements(run.source, ("fileContent", "referenceableParamGroup", "spectrum")):
        if element.tag == "spectrum":
            yield Scan(run.source, element.line, element=element)
        elif element.tag == "fileContent":
            run.ibd.description = _terms(element, {})
        else:
            run.groups[element.get("id")] = group = _terms(element, {})
            if len(group) > MAX_GROUP_TERMS:
                cause = f"a group of parameters is over the limit of {MAX_GROUP_TERMS:,} terms"
                raise InputError(run.source.path, cause, element.line)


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


def _spectrum(scan: Scan, run: _Run) -> Spectrum:
    element = scan.element
    terms = _terms(element, run.groups)
    ion = _terms(element.first("precursor"), run.groups)
    precursor = scan.mass(next((ion[key].get("value") for key in _PRECURSOR if key in ion), ""))
    charge = parse_charge(ion.get(_CHARGE, _ABSENT).get("value"))
    return Spectrum(
        *_points(element, run),
        _name(scan, terms),
        source=scan.source.path,
        kind=_kind(terms),
        ms_level=parse_level(terms.get(_LEVEL, _ABSENT).get("value"), precursor),
        precursor_mz=precursor,
        charge=-abs(charge) if charge and _NEGATIVE in terms else charge,
        retention_time=_seconds(terms.get(_TIME, _ABSENT), run),
        polarity="negative" if _NEGATIVE in terms else "positive" if _POSITIVE in terms else None,
    )


def _name(scan: Scan, terms: Terms) -> str:
    """Name a spectrum by its pixel, its title, its spot or its scan, whichever it has first."""
    if pixel := imzml.pixel(terms):
        return f"{scan.source.stem}:{pixel}"
    if title := terms.get(_TITLE, _ABSENT).get("value"):
        return unescaped(title)
    own_id = unescaped(scan.element.get("id"))
    number = re.search(r"\bscan=(\d+)$", own_id)
    spot = unescaped(scan.element.get("spotID"))
    return scan.default_name(spot or (number[1] if number else own_id))


def _kind(terms: Terms) -> Literal["profile", "centroid"] | None:
    if _CENTROID in terms:
        return "centroid"
    return "profile" if _PROFILE in terms else None


def _seconds(time: Element, run: _Run) -> float | None:
    """Return the time in seconds, which is also the unit of a time that states none."""
    value = parse_number(time.get("value"))
    unit = [name for name in (time.get("unitAccession"), time.get("unitName")) if name]
    seconds = in_seconds(value, *unit) if unit else value
    if seconds is None and value is not None and not run.warned_of_unit:
        cause = f"times in {quote(unit[-1])} cannot be turned into seconds, so they are left out"
        warn(run.source, cause, time.line)
        run.warned_of_unit = True
    return seconds


def _points(element: Element, run: _Run) -> tuple[np.ndarray, np.ndarray | None]:
    stated = element.get("defaultArrayLength")
    found = {}
    for array in element.every("binaryDataArray"):
        terms = _terms(array, run.groups)
        for role in terms.keys() & {_MZ, _INTENSITY}:
            encoded = array.first("binary").text
            if not encoded and imzml.is_external(terms):
                found[role] = run.ibd.array(terms)
            else:
                values = mzml_arrays.decode(arrays.unpack(encoded), terms)
                found[role] = arrays.counted(values, array.get("arrayLength") or stated)
    if _MZ not in found and (stated.strip("0") or element.first("binaryDataArray").tag):
        raise ValueError("this is no mass spectrum: it has no m/z array")
    return from_zero(found.get(_MZ, np.zeros(0)), found.get(_INTENSITY))
