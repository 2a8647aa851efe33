"""The spectra in a request: as JSON, as uploaded files, as pasted text, or as the body."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from flask import abort, request

from speclib.errors import InputError
from speclib.ingest.files.folders import find_among, is_litter
from speclib.ingest.files.source import Source
from speclib.ingest.reader import Prepare, read_found
from speclib.ingest.sheets.samples import samples_of
from speclib.picking.pick import as_peak_list
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum

MAX_UPLOAD = 64 << 20  # bytes
MAX_UNPACKED = 512 << 20  # bytes, of all files together
MAX_FILES = 20_000  # a Bruker plate has about twenty for each spot
MAX_SPECTRA = 5000
MAX_JSON_POINTS = 1_000_000
_MAX_MESSAGES = 100


class Uploaded(NamedTuple):
    spectra: list[Spectrum]
    skipped: list[str]  # a message for each bad file or record


def from_json(given: Mapping[str, Any]) -> Spectrum:
    if len(given["mz"]) > MAX_JSON_POINTS:
        abort(413, f"A spectrum in JSON may have {MAX_JSON_POINTS:,} points. Upload its file.")
    try:
        return Spectrum(given["mz"], given["intensity"], given["name"])
    except ValueError as error:
        abort(422, f"This is no spectrum: {error}.")


def from_files(prepare: Prepare | None = None, except_field: str | Sequence[str] = ()) -> Uploaded:
    """Read the request's spectra. `except_field` names the form fields that hold something else."""
    sources = _sources(_contents([except_field] if isinstance(except_field, str) else except_field))
    faults: list[InputError] = []
    found = read_found(find_among(sources), faults.append, prepare)
    spectra = list(islice(found, MAX_SPECTRA + 1))
    if len(spectra) > MAX_SPECTRA:
        abort(413, f"A request may hold {MAX_SPECTRA:,} spectra. Use the command line for more.")
    if not spectra:
        raise faults[0]
    return Uploaded(spectra, messages(faults))


def samples(spectra: Sequence[Spectrum]) -> list[str | None] | None:
    """Return each spectrum's sample, if the request has a table of `samples`."""
    if not (table := request.files.get("samples")):
        return None
    return samples_of(spectra, as_source("samples", table.read()))


def messages(faults: Sequence[Exception]) -> list[str]:
    """Return the messages of the first faults, as many as an answer lists."""
    return [str(fault) for fault in faults[:_MAX_MESSAGES]]


def _contents(except_fields: Sequence[str]) -> list[tuple[str, bytes]]:
    """Return the name and the bytes of each uploaded file, or of the pasted text, or the body."""
    contents = [
        (_shown_name(file.filename, field), file.read())
        for field, file in request.files.items(multi=True)
        if file.filename and field not in except_fields
        if field != "folder" or not is_litter(file.filename)
    ]
    if not contents and request.form.get("peaks", "").strip():
        contents = [("pasted", request.form["peaks"].encode())]
    is_form = request.mimetype.endswith(("/form-data", "-urlencoded"))
    if not is_form and request.get_data():
        contents = [("upload", request.get_data())]
    if not contents:
        abort(422, "There is no spectrum. Send peaks as JSON, or a file as form data.")
    return contents


def _shown_name(path: str, field: str) -> str:
    """Return a file's name. In an uploaded folder it keeps its path, which names a Bruker spot."""
    parts = [part for part in path.replace("\\", "/").split("/") if part not in ("", ".", "..")]
    return "/".join(parts if field == "folder" else parts[-1:]) or "upload"


def _sources(contents: list[tuple[str, bytes]]) -> dict[str, Source]:
    """Give each file a key of its own. Its name is only ever shown: nothing is opened by it."""
    sources: dict[str, Source] = {}
    for number, (name, content) in enumerate(contents):
        key = f"{number}/{name}" if name in sources else name
        sources[key] = as_source(name, content, among=len(contents))
    return sources


def as_source(name: str, content: bytes, among: int = 1) -> Source:
    """Wrap a file for the readers. It is one of `among` files, which share `MAX_UNPACKED`."""
    max_unpacked = max(len(content), MAX_UNPACKED // among)
    return Source(name, len(content), partial(io.BytesIO, content), max_unpacked)


def settings_for(own: Settings, options: Mapping[str, Any]) -> Settings:
    """Return the library's own settings, with those that the request changes."""
    names = ("measure", "max_shift", "caution")
    chosen = {name: options[name] for name in names if options[name] is not None}
    return replace(own, **chosen) if chosen else own


def as_query(settings: Settings, options: Mapping[str, Any], spectrum: Spectrum) -> Spectrum:
    """Return the spectrum's peaks, with the request's precursor if it has none of its own."""
    if options["precursor_mz"] and not spectrum.precursor_mz:
        spectrum = replace(spectrum, precursor_mz=options["precursor_mz"], charge=options["charge"])
    return as_peak_list(spectrum, settings)
