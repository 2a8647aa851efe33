"""The XML formats before mzML: mzXML, mzData, and the documents of mMass."""

import re
from collections.abc import Iterator
from typing import Literal

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files.markup import Element, elements, unescaped
from speclib.ingest.files.source import Source
from speclib.ingest.formats import arrays
from speclib.ingest.formats.mzml import Scan
from speclib.ingest.formats.peaks import from_zero
from speclib.ingest.formats.records import (
    parse_charge,
    parse_level,
    parse_number,
    parse_polarity,
    spectra_of,
)
from speclib.spectra.spectrum import Spectrum

_DURATION = re.compile(r"P?T?(?:([0-9.]+)H)?(?:([0-9.]+)M)?(?:([0-9.eE+-]+)S?)?")
_KINDS: dict[str, Literal["profile", "centroid"]] = {
    "1": "centroid",
    "true": "centroid",
    "discrete": "centroid",
    "0": "profile",
    "false": "profile",
    "continuous": "profile",
}


def read_mzxml(source: Source) -> Iterator[Spectrum | InputError]:
    return spectra_of(source, _scans(source, "scan"), _mzxml)


def read_mzdata(source: Source) -> Iterator[Spectrum | InputError]:
    return spectra_of(source, _scans(source, "spectrum"), _mzdata)


def read_msd(source: Source) -> Iterator[Spectrum | InputError]:
    return spectra_of(source, _scans(source, "mSD"), _msd)


def _scans(source: Source, tag: str) -> Iterator[Scan]:
    """Yield the scans. The file's processing steps say "centroided" for scans that do not say."""
    inherited: dict[str, str] = {}
    for element in elements(source, (tag, "dataProcessing")):
        if element.tag == tag:
            element.attributes = inherited | element.attributes
            yield Scan(source, element.line, element=element)
        elif _KINDS.get(element.get("centroided")) == "centroid":
            inherited["centroided"] = "1"


def _mzxml(scan: Scan) -> Spectrum:
    element = scan.element
    ion = element.first("precursorMz")
    precursor = scan.mass(ion.text)
    charge = parse_charge(ion.get("precursorCharge"))
    found = _mzxml_arrays(element)
    return Spectrum(
        *from_zero(arrays.counted(found["m/z"], element.get("peaksCount")), found.get("intensity")),
        scan.default_name(unescaped(element.first("maldi").get("spotID")) or element.get("num")),
        source=scan.source.path,
        kind=_KINDS.get(element.get("centroided")),
        ms_level=parse_level(element.get("msLevel"), precursor),
        precursor_mz=precursor,
        charge=-abs(charge) if charge and element.get("polarity") == "-" else charge,
        retention_time=_seconds(element.get("retentionTime")),
        polarity=parse_polarity(element.get("polarity")),
    )


def _mzxml_arrays(element: Element) -> dict[str, np.ndarray]:
    """Return a scan's arrays by what they hold, such as "m/z" and "intensity"."""
    found = {"m/z": np.zeros(0)}
    if element.get("peaksCount") == "0":
        return found
    for peaks in element.every("peaks"):
        compression = peaks.get("compressionType") or "none"
        if compression not in ("none", "zlib"):
            raise ValueError(f"the compression {compression!r} is not read")
        values = arrays.numbers(
            arrays.unpack(peaks.text, compression == "zlib"),
            arrays.float_type(peaks.get("precision") or "32", peaks.get("byteOrder") or "network"),
        )
        content = peaks.get("contentType") or "m/z-int"
        if content == "m/z-int":
            found["m/z"] = values[::2]
            found["intensity"] = values[1::2]
        else:
            found[content] = values
    return found


def _seconds(duration: str) -> float | None:
    """Read an XML duration such as PT1M30.5S."""
    found = _DURATION.fullmatch(duration)
    if not found or not any(found.groups()):
        return None
    parts = (parse_number(part) or 0.0 for part in found.groups(""))
    return sum(part * unit for part, unit in zip(parts, (3600, 60, 1), strict=True))


def _mzdata(scan: Scan) -> Spectrum:
    element = scan.element
    instrument = element.first("spectrumInstrument")
    terms = _named(instrument)
    ion = _named(element.first("ionSelection"))
    precursor = scan.mass(ion.get("masstochargeratio") or ion.get("mz", ""))
    minutes = parse_number(terms.get("timeinminutes", ""))
    return Spectrum(
        *from_zero(
            _mzdata_array(element.first("mzArrayBinary")),
            _mzdata_array(element.first("intenArrayBinary")),
        ),
        scan.default_name(element.get("id")),
        source=scan.source.path,
        kind=_KINDS.get(element.first("acqSpecification").get("spectrumType")),
        ms_level=parse_level(instrument.get("msLevel"), precursor),
        precursor_mz=precursor,
        charge=parse_charge(ion.get("chargestate", "")),
        retention_time=minutes * 60 if minutes else parse_number(terms.get("timeinseconds", "")),
        polarity=parse_polarity(terms.get("polarity", "")),
    )


def _mzdata_array(array: Element) -> np.ndarray:
    data = array.first("data")
    return arrays.counted(_floats(data), data.get("length"))


def _named(element: Element) -> dict[str, str]:
    """Return terms by name, on which mzData's writers agree better than on accessions."""
    terms = element.every("cvParam")
    return {re.sub("[^a-z]", "", term.get("name").lower()): term.get("value") for term in terms}


def _floats(array: Element) -> np.ndarray:
    kind = arrays.float_type(array.get("precision") or "32", array.get("endian") or "little")
    return arrays.numbers(arrays.unpack(array.text, array.get("compression") == "zlib"), kind)


def _attribute(peaks: list[Element], name: str, default: float) -> np.ndarray:
    return np.array([float(peak.get(name) or default) for peak in peaks])


def _msd(scan: Scan) -> Spectrum:
    """The profile or, in a document without one, its peak list."""
    profile = scan.element.first("spectrum")
    mz, intensity = (_floats(profile.first(tag)) for tag in ("mzArray", "intArray"))
    is_profile = len(mz) > 0
    precursor = scan.mass(profile.get("precursorMZ"))
    if not is_profile:
        peaks = scan.element.first("peaklist").children
        mz = _attribute(peaks, "mz", np.nan)
        intensity = _attribute(peaks, "intensity", 1) - _attribute(peaks, "baseline", 0)
    return Spectrum(
        *from_zero(arrays.counted(mz, ""), intensity),
        scan.element.first("title").text or scan.default_name(),
        source=scan.source.path,
        kind="profile" if is_profile else "centroid",
        ms_level=parse_level(profile.get("msLevel"), precursor),
        precursor_mz=precursor,
        charge=parse_charge(profile.get("precursorCharge")),
        polarity=parse_polarity(profile.get("polarity")),
    )
