"""The main spectra of Bruker's Biotyper. A .btmsp library is a zip file of these XML files.

Bruker has not published the format. We read the parts that OpenChrom and pymspec read.
"""

import re
from collections.abc import Iterator
from urllib.parse import unquote

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files.markup import Element, elements
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote
from speclib.ingest.formats.mzml import Scan
from speclib.ingest.formats.peaks import whole_intensities
from speclib.ingest.formats.records import parse_number, spectra_of
from speclib.spectra.spectrum import Spectrum

_GUID = re.compile(r"_[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$", re.IGNORECASE)


def read_main_spectra(source: Source) -> Iterator[Spectrum | InputError]:
    """Yield each main spectrum as a peak list, with its name as its label."""
    found = elements(source, ("mainSpectrum",))
    return spectra_of(source, (Scan(source, each.line, element=each) for each in found), _spectrum)


def _spectrum(scan: Scan) -> Spectrum:
    given = scan.element.get("name") or unquote(_GUID.sub("", scan.source.stem))
    name = " ".join(given.split()) or scan.default_name()
    peaks = list(scan.element.first("mainSpectrumPeaklist").every("peak"))
    if not peaks:
        raise ValueError(f"the Biotyper main spectrum {quote(name)} has no peaks")
    mz, heights = np.array([_peak(scan, peak) for peak in peaks], dtype=float).T
    intensity = whole_intensities(scan.source, name, heights, [peak.line for peak in peaks])
    return Spectrum(
        mz, intensity, name, source=scan.source.path, kind="centroid", ms_level=1, label=name
    )


def _peak(scan: Scan, peak: Element) -> tuple[float, float | None]:
    mass = parse_number(peak.get("mass"))
    if mass is None:
        raise scan.error("this peak of a Biotyper main spectrum has no mass", peak.line)
    return mass, parse_number(peak.get("relativeIntensity"))
