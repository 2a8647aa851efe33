"""The spectra in a request: as JSON, as uploaded files, as pasted text, or as the body."""

import io
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from flask import abort, request

from speclib.errors import InputError
from speclib.ingest.files.folders import find_among
from speclib.ingest.files.source import Source
from speclib.ingest.reader import Prepare, read_found
from speclib.picking.pick import as_peak_list
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum

MAX_UPLOAD = 64 << 20  # bytes
MAX_UNPACKED = 512 << 20
MAX_SPECTRA = 5000
MAX_JSON_POINTS = 1_000_000


class Uploaded(NamedTuple):
    spectra: list[Spectrum]
    skipped: list[str]


def from_json(given: Mapping[str, Any]) -> Spectrum:
    if len(given["mz"]) > MAX_JSON_POINTS:
        abort(413, f"A spectrum in JSON may have {MAX_JSON_POINTS:,} points. Upload its file.")
    try:
        return Spectrum(given["mz"], given["intensity"], given["name"])
    except ValueError as error:
        abort(422, f"This is no spectrum: {error}.")


def from_files(prepare: Prepare | None = None, but: str = "") -> Uploaded:
    """A file's name is only ever shown: nothing is opened by it. `but` is another table's field."""
    fields = (file for field, file in request.files.items(multi=True) if field != but)
    contents = [(file.filename or "", file.read()) for file in fields if file.filename]
    if request.form.get("peaks", "").strip() and not contents:
        contents = [("pasted", request.form["peaks"].encode())]
    if not request.mimetype.endswith(("/form-data", "-urlencoded")) and request.get_data():
        contents = [("upload", request.get_data())]
    if not contents:
        abort(422, "There is no spectrum. Send peaks as JSON, or a file as form data.")
    sources = {}
    for number, (name, content) in enumerate(contents):
        name = name.replace("\\", "/").rpartition("/")[2] or "upload"
        sources[f"{number}/{name}" if name in sources else name] = as_source(
            name, content, len(contents)
        )
    skipped: list[InputError] = []
    spectra = list(
        islice(read_found(find_among(sources), skipped.append, prepare), MAX_SPECTRA + 1)
    )
    if len(spectra) > MAX_SPECTRA:
        abort(413, f"A request may hold {MAX_SPECTRA:,} spectra. Use the command line for more.")
    if not spectra:
        raise skipped[0]
    return Uploaded(spectra, list(map(str, skipped[:100])))


def as_source(name: str, content: bytes, among: int = 1) -> Source:
    return Source(
        name, len(content), partial(io.BytesIO, content), max(len(content), MAX_UNPACKED // among)
    )


def settings_for(own: Settings, options: Mapping[str, Any]) -> Settings:
    chosen = {name: options[name] for name in ("measure", "max_shift") if options[name] is not None}
    return replace(own, **chosen) if chosen else own


def as_query(settings: Settings, options: Mapping[str, Any], spectrum: Spectrum) -> Spectrum:
    """Its peaks, with the request's precursor if it has none of its own."""
    if options["precursor_mz"] and not spectrum.precursor_mz:
        spectrum = replace(spectrum, precursor_mz=options["precursor_mz"], charge=options["charge"])
    return as_peak_list(spectrum, settings)
