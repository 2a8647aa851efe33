"""The PSI's mzSpecLib 1.0, as text and as JSON."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

from speclib.chemistry.peptides import as_peptide
from speclib.ingest.export.nist import ion_mass
from speclib.ingest.formats.notes import MARK, NoteWriter, ascii_line, encode, origin_of
from speclib.spectra.spectrum import Spectrum

VERSION = "1.0"
_AGGREGATION = "MS:1003065|spectrum aggregation type"
_PEAK_ATTRIBUTES = (
    "MS:1003279|observation frequency of peak",
    "MS:1003285|standard deviation of m/z values of peak among replicates",
)


class _Term(str):
    """A value that is itself a term of the vocabulary."""


class _Attribute(NamedTuple):
    term: str
    value: str | float
    group: int | None = None  # ties attributes together, such as a value and its unit


class _Entry(NamedTuple):
    attributes: list[_Attribute]
    analyte: list[_Attribute]
    mz: list[float]
    intensity: list[float]
    aggregations: list[tuple[float, ...]]  # for each peak, its _PEAK_ATTRIBUTES or nothing


def as_text(spectra: Iterable[Spectrum], title: str) -> Iterator[str]:
    header, entries = _library(spectra, title)
    yield "\n".join(["<mzSpecLib>", *map(_line, header), ""])
    for key, entry in enumerate(entries, 1):
        peaks = zip(entry.mz, entry.intensity, entry.aggregations, strict=True)
        lines = ("\t".join(map(str, (mz, height, "?", *more))) for mz, height, more in peaks)
        analyte = ["<Analyte=1>", *map(_line, entry.analyte)] if entry.analyte else []
        about = [f"<Spectrum={key}>", *map(_line, entry.attributes), *analyte]
        yield "\n".join([*about, "<Peaks>", *lines, "\n"])


def as_json(spectra: Iterable[Spectrum], title: str) -> Iterator[str]:
    header, entries = _library(spectra, title)
    attributes = json.dumps(list(map(_object, header)))
    yield f'{{"format_version": "{VERSION}",\n"attributes": {attributes},\n"spectra": ['
    for key, entry in enumerate(entries, 1):
        terms = [_Attribute("MS:1003237|library spectrum key", key), *entry.attributes]
        analyte = {"id": "1", "attributes": list(map(_object, entry.analyte))}
        spectrum = {
            "attributes": list(map(_object, terms)),
            "analytes": {"1": analyte} if entry.analyte else {},
            "mzs": entry.mz,
            "intensities": entry.intensity,
            "peak_annotations": ["?"] * len(entry.mz),
        }
        if any(entry.aggregations):
            spectrum["aggregations"] = entry.aggregations
        yield ("\n" if key == 1 else ",\n") + json.dumps(spectrum)
    yield "\n]}\n"


def _line(attribute: _Attribute) -> str:
    term, value, group = attribute
    return f"[{group}]{term}={value}" if group else f"{term}={value}"


def _object(attribute: _Attribute) -> dict[str, Any]:
    accession, name = attribute.term.split("|")
    found: dict[str, Any] = {"accession": accession, "name": name, "value": attribute.value}
    if isinstance(attribute.value, _Term):
        found["value_accession"], found["value"] = attribute.value.split("|")
    return found | ({"cv_param_group": attribute.group} if attribute.group else {})


def _library(spectra: Iterable[Spectrum], title: str) -> tuple[list[_Attribute], Iterator[_Entry]]:
    """Return the library's own attributes, and its entries."""
    # Names are ASCII because the PSI's reader counts characters to find a spectrum's bytes.
    notes = NoteWriter(ascii_line)
    spectra = iter(spectra)
    first = list(islice(spectra, 1))
    header = [
        _Attribute("MS:1003186|library format version", VERSION),
        _Attribute("MS:1003188|library name", ascii_line(title)),
    ]
    if first and (first[0].consensus or origin_of(first[0]).library):
        notes.library = origin_of(first[0]).library
        header += _note(encode({"library": notes.library}))
    return header, (_entry(spectrum, notes) for spectrum in chain(first, spectra))


def _note(note: str) -> list[_Attribute]:
    return [
        _Attribute("MS:1003275|other attribute name", MARK, 1),
        _Attribute("MS:1003276|other attribute value", note, 1),
    ]


def _entry(spectrum: Spectrum, notes: NoteWriter) -> _Entry:
    note, intensity = notes.padded(spectrum)
    attributes = [
        _Attribute("MS:1003061|library spectrum name", ascii_line(spectrum.name)),
        *_note(note),
        *_acquisition(spectrum),
        _Attribute("MS:1003059|number of peaks", len(spectrum)),
    ]
    aggregations: list[tuple[float, ...]] = [()] * len(spectrum)
    if consensus := spectrum.consensus:
        attributes += [
            _Attribute(_AGGREGATION, _Term("MS:1003067|consensus spectrum")),
            _Attribute("MS:1003069|number of replicate spectra available", int(consensus.size)),
            _Attribute("MS:1003070|number of replicate spectra used", int(consensus.size)),
            *(_Attribute("MS:1003254|peak attribute", _Term(term), 3) for term in _PEAK_ATTRIBUTES),
        ]
        frequency = (consensus.count / consensus.size).tolist()
        aggregations = list(zip(frequency, consensus.mz_sd.tolist(), strict=True))
    else:
        attributes.append(_Attribute(_AGGREGATION, _Term("MS:1003066|singleton spectrum")))
    return _Entry(attributes, _analyte(spectrum), spectrum.mz.tolist(), intensity, aggregations)


def _analyte(spectrum: Spectrum) -> list[_Attribute]:
    if not (peptide := as_peptide(spectrum.peptide)):
        return []
    form = ascii_line(str(peptide))
    found = [
        _Attribute("MS:1000888|stripped peptide sequence", peptide.residues),
        # The vocabulary now says "theoretical neutral mass", but the PSI's reader knows this name.
        _Attribute("MS:1001117|theoretical mass", ion_mass(peptide, 0)),
    ]
    if charge := spectrum.charge:
        form = ascii_line(peptide.ion(charge))
        ion = _Attribute("MS:1003270|proforma peptidoform ion notation", form)
        mass = _Attribute("MS:1003243|adduct ion mass", ion_mass(peptide, charge))
        return [*found, ion, mass, _Attribute("MS:1000041|charge state", int(charge))]
    return [*found, _Attribute("MS:1003169|proforma peptidoform sequence", form)]


def _acquisition(spectrum: Spectrum) -> Iterator[_Attribute]:
    implied_level = 2 if spectrum.precursor_mz else 1
    yield _Attribute("MS:1000511|ms level", int(spectrum.ms_level or implied_level))
    if spectrum.precursor_mz:
        yield _Attribute("MS:1000744|selected ion m/z", float(spectrum.precursor_mz))
    if spectrum.charge:
        yield _Attribute("MS:1000041|charge state", int(spectrum.charge))
    if spectrum.retention_time is not None:
        yield _Attribute("MS:1000894|retention time", float(spectrum.retention_time), 2)
        yield _Attribute("UO:0000000|unit", _Term("UO:0000010|second"), 2)
