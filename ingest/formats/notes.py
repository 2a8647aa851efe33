"""Our note on an exported spectrum: all that its format has no exact place for.

A note is a URL's query string, so it is one ASCII word that any format can hold. The settings of
the library stand in the first note only, and hold until another note gives others.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, quote, urlencode

import numpy as np

from speclib.ingest.files.source import Source
from speclib.ingest.files.text import warn
from speclib.spectra.spectrum import Consensus, Spectrum
from speclib.taxa.lineages import Lineage, split_lineage

MARK = "speclib"  # the field or column that holds a note
VERSION = "1"
PER_PEAK = ("count", "mz_sd", "rank")
PER_ENTRY = ("size", "is_noise", "calibrated")


class Origin(NamedTuple):
    """What an exported spectrum or entry brings along from its library."""

    library: str = ""  # its settings and background masses, as one line of JSON
    lineage: Lineage = ()  # of the spectrum's label
    anchors: Spectrum | None = None  # the peaks of known mass that were removed as noise


@dataclass(frozen=True, eq=False, repr=False)
class Exported(Spectrum):
    """One of a library's cleaned spectra. An entry has its origin in its `consensus` instead."""

    origin: Origin = Origin()


def origin_of(spectrum: Spectrum) -> Origin:
    """Return a spectrum's origin, which is empty unless a library exported it."""
    if spectrum.consensus:
        return Origin(spectrum.consensus.library, spectrum.consensus.lineage)
    return spectrum.origin if isinstance(spectrum, Exported) else Origin()


def with_anchors(spectrum: Exported) -> Exported:
    """Put back the peaks that the spectrum was calibrated on, for a library to clean it again.

    Without them, a peptide that lies near a calibrant's mass would be taken for it.
    """
    anchors = spectrum.origin.anchors
    if anchors is None or anchors.intensity is None or spectrum.intensity is None:
        return spectrum
    mz = np.append(spectrum.mz, anchors.mz)
    return replace(spectrum, mz=mz, intensity=np.append(spectrum.intensity, anchors.intensity))


def one_line(text: str) -> str:
    """Return a name as other programs see it: one line of printable characters."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.split()) or "unnamed"


def ascii_line(text: str) -> str:
    return one_line(text).encode("ascii", "backslashreplace").decode()


def cell(text: str) -> str:
    """Return a name as a spreadsheet's cell, with an apostrophe before what may be a formula.

    No formula starts with a letter or a digit, so those names stay as they are.
    """
    text = one_line(text)
    return text if text[0].isalnum() else f"'{text}"


def encode(fields: dict[str, Any]) -> str:
    return urlencode({"v": VERSION, **fields}, safe=",/", quote_via=quote)


def decode(note: str) -> dict[str, str]:
    fields = dict(parse_qsl(note, keep_blank_values=True, max_num_fields=100))
    if fields.get("v") != VERSION:
        raise ValueError("speclib's note is damaged, or from a later version of speclib")
    return fields


class NoteWriter:
    """Writes the notes of one file. `shown` turns a name into what the file shows of it."""

    def __init__(self, shown: Callable[[str], str] = one_line, library: str | None = None) -> None:
        self.shown = shown
        self.library = library

    def basics(self, spectrum: Spectrum) -> dict[str, Any]:
        """Return the fields that every format needs noted, even a table with its many columns."""
        fields: dict[str, Any] = {}
        if self.shown(spectrum.name) != spectrum.name:
            fields["name"] = spectrum.name
        if spectrum.peptide:
            fields["peptide"] = spectrum.peptide
        if spectrum.sample:
            fields["sample"] = spectrum.sample
        origin = origin_of(spectrum)
        if origin.lineage:
            fields["lineage"] = ";".join(origin.lineage)
        if origin.anchors and origin.anchors.intensity is not None:
            fields["anchor_mz"] = _listed(origin.anchors.mz)
            fields["anchor_intensity"] = _listed(origin.anchors.intensity)
        if spectrum.kind == "profile":
            fields["kind"] = spectrum.kind
        if (spectrum.consensus or origin.library) and origin.library != self.library:
            fields["library"] = self.library = origin.library
        return fields

    def fields(self, spectrum: Spectrum) -> dict[str, Any]:
        """Return all the fields of a spectrum's note."""
        fields = {} if spectrum.label is None else {"label": spectrum.label}
        if consensus := spectrum.consensus:
            fields |= {key: str(int(getattr(consensus, key))) for key in PER_ENTRY}
            fields |= {key: _listed(getattr(consensus, key)) for key in PER_PEAK}
        return fields | self.basics(spectrum)

    def padded(self, spectrum: Spectrum, alias: str | None = None) -> tuple[str, list[float]]:
        """Return the note and the intensities. Missing intensities become 1, and are noted.

        `alias` is what the file shows in place of the spectrum's name.
        """
        fields = self.fields(spectrum)
        if alias and alias != spectrum.name:
            fields |= {"name": spectrum.name, "alias": alias}
        if spectrum.intensity is None:
            return encode(fields | {"intensity": "none"}), [1.0] * len(spectrum)
        return encode(fields), spectrum.intensity.tolist()


class NoteReader:
    """Reads the notes of one file, in their order. Raises ValueError for a bad one."""

    def __init__(self, source: Source, shown: Callable[[str], str] = one_line) -> None:
        self.source = source
        self.shown = shown
        self.library: str | None = None

    def read(self, note: str | None) -> dict[str, Any]:
        """Decode a note. Call it before reading the peaks, so that bad peaks lose no settings."""
        fields = decode(note) if note else {}
        self.library = fields.get("library", self.library)
        return fields

    def exact(self, seen: str, noted: str | None) -> str:
        """Return the noted text, unless someone has since edited the text that the file shows."""
        if noted is not None and seen in (noted, self.shown(noted), one_line(noted)):
            return noted
        return seen

    def restore(self, spectrum: Spectrum, fields: dict[str, Any]) -> Spectrum:
        """Return the spectrum with what its note adds."""
        if not fields:
            return spectrum
        name = fields.get("name")
        aliased = name is not None and spectrum.name == fields.get("alias")
        spectrum = replace(
            spectrum,
            name=str(name) if aliased else self.exact(spectrum.name, name),
            label=fields.get("label"),
            sample=fields.get("sample") or None,
            peptide=fields.get("peptide", spectrum.peptide),
            kind="profile" if fields.get("kind") == "profile" else spectrum.kind,
            intensity=None if fields.get("intensity") == "none" else spectrum.intensity,
            consensus=self._consensus(fields) if "size" in fields else None,
        )
        if spectrum.consensus or spectrum.kind == "profile":
            return spectrum
        origin = Origin(self.library or "", split_lineage(fields.get("lineage")), _anchors(fields))
        if not any(origin):
            return spectrum
        return Exported(**vars(replace(spectrum, kind="centroid")), origin=origin)

    def _consensus(self, fields: dict[str, Any]) -> Consensus:
        try:
            size, is_noise, calibrated = (int(fields[key]) for key in PER_ENTRY)
            count, mz_sd, rank = (_numbers(fields[key]) for key in PER_PEAK)
            whole = np.concatenate([count, rank])
            if not (abs(whole) < 2**31).all() or (whole % 1).any():
                raise ValueError
        except (KeyError, ValueError, OverflowError):
            raise ValueError("the details of this consensus spectrum are damaged") from None
        if self.library is None:
            warn(self.source, "the library's settings are missing: they were on the first entry")
            self.library = ""
        lineage = split_lineage(fields.get("lineage"))
        return Consensus(
            size, count, mz_sd, rank, bool(is_noise), bool(calibrated), self.library, lineage
        )


def _anchors(fields: dict[str, Any]) -> Spectrum | None:
    if "anchor_mz" not in fields:
        return None
    try:
        return Spectrum(_numbers(fields["anchor_mz"]), _numbers(fields["anchor_intensity"]))
    except (KeyError, ValueError):
        raise ValueError("the calibrant peaks in speclib's note are damaged") from None


def _listed(values: np.ndarray) -> str:
    return ",".join(map(repr, values.tolist()))


def _numbers(values: str | np.ndarray) -> np.ndarray:
    if isinstance(values, str):
        return np.array(values.split(",") if values else [], float)
    return values
