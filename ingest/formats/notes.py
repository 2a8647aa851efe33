"""Our note on an exported spectrum: all that its format has no exact place for.

A note is a URL's query string, so it is one ASCII word that any format can hold. The settings of
the library stand in the first note only, and hold until another note gives others.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

import numpy as np

from speclib.ingest.files.source import Source
from speclib.ingest.files.text import warn
from speclib.spectra.spectrum import Consensus, Spectrum

MARK = "speclib"  # the field or column that holds a note
VERSION = "1"
PER_PEAK = ("count", "mz_sd", "rank")
PER_ENTRY = ("size", "is_noise", "calibrated")


def one_line(text: str) -> str:
    """What other programs see of a name."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split()) or "unnamed"


def ascii_line(text: str) -> str:
    return one_line(text).encode("ascii", "backslashreplace").decode()


def cell(text: str) -> str:
    """No formula starts with a letter or a digit; an apostrophe keeps all else as text."""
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
    """Writes the notes of one file, whose names are as `shown` gives them."""

    def __init__(self, shown: Callable[[str], str] = one_line, library: str | None = None) -> None:
        self.shown = shown
        self.library = library

    def basics(self, spectrum: Spectrum) -> dict[str, Any]:
        """The fields that even a table has no column for."""
        fields: dict[str, Any] = {}
        if self.shown(spectrum.name) != spectrum.name:
            fields["name"] = spectrum.name
        if spectrum.peptide:
            fields["peptide"] = spectrum.peptide
        if spectrum.kind == "profile":
            fields["kind"] = spectrum.kind
        if spectrum.consensus and spectrum.consensus.library != self.library:
            fields["library"] = self.library = spectrum.consensus.library
        return fields

    def fields(self, spectrum: Spectrum) -> dict[str, Any]:
        fields = {} if spectrum.label is None else {"label": spectrum.label}
        if known := spectrum.consensus:
            fields |= {key: str(int(getattr(known, key))) for key in PER_ENTRY}
            fields |= {key: ",".join(map(repr, getattr(known, key).tolist())) for key in PER_PEAK}
        return fields | self.basics(spectrum)

    def padded(self, spectrum: Spectrum) -> tuple[str, list[float]]:
        """The note and the intensities, for a format in which every peak must have one."""
        if spectrum.intensity is None:
            return encode(self.fields(spectrum) | {"intensity": "none"}), [1.0] * len(spectrum)
        return encode(self.fields(spectrum)), spectrum.intensity.tolist()


class NoteReader:
    """Reads the notes of one file, in their order. Raises ValueError for a bad one."""

    def __init__(self, source: Source, shown: Callable[[str], str] = one_line) -> None:
        self.source = source
        self.shown = shown
        self.library: str | None = None

    def read(self, note: str | None) -> dict[str, Any]:
        """To be called before a record's peaks are read, so that a bad one loses no settings."""
        fields = decode(note) if note else {}
        self.library = fields.get("library", self.library)
        return fields

    def exact(self, seen: str, noted: str | None) -> str:
        """The noted text, unless someone has since edited what is seen of it."""
        return noted if noted is not None and seen in (noted, self.shown(noted)) else seen

    def restore(self, spectrum: Spectrum, fields: dict[str, Any]) -> Spectrum:
        if not fields:
            return spectrum
        return replace(
            spectrum,
            name=self.exact(spectrum.name, fields.get("name")),
            label=fields.get("label"),
            peptide=fields.get("peptide", spectrum.peptide),
            kind="profile" if fields.get("kind") == "profile" else spectrum.kind,
            intensity=None if fields.get("intensity") == "none" else spectrum.intensity,
            consensus=self._consensus(fields) if "size" in fields else None,
        )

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
        return Consensus(size, count, mz_sd, rank, bool(is_noise), bool(calibrated), self.library)


def _numbers(values: str | np.ndarray) -> np.ndarray:
    if isinstance(values, str):
        return np.array(values.split(",") if values else [], float)
    return values
