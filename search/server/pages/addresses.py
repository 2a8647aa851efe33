"""The address of a result holds its query, so that the server need keep nothing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from flask import abort, request, url_for

from speclib.search.server.packing import pack, unpack
from speclib.spectra.spectrum import Spectrum

# Mail and office programs break links of 2,000 characters. The rest is for arguments such as `hit`.
_LONGEST = 1900
_LONGEST_NAME = 150  # bytes, each of which may take three characters


class Address(NamedTuple):
    path: str
    query: Spectrum  # as the page will read it


def address_of(page: str, spectrum: Spectrum, options: Mapping[str, Any]) -> Address:
    """Return the address at which a page shows this spectrum, by as many peaks as fit."""
    name = spectrum.name.encode(errors="replace")[:_LONGEST_NAME].decode(errors="ignore")
    arguments = {**options, "name": name, "peaks_of": len(spectrum)}
    room = _LONGEST - len(url_for(page, **arguments, p="", _external=True))
    text, count = pack(spectrum.mz, spectrum.intensity, max(room, 500))
    if count == len(spectrum):
        del arguments["peaks_of"]
    read = Spectrum(*unpack(text), name, kind="centroid")
    query = replace(read, precursor_mz=spectrum.precursor_mz, charge=spectrum.charge)
    return Address(url_for(page, **arguments, p=text), query)


def spectrum_in_address() -> Spectrum | None:
    """Return the query of this request's address, packed in `p` or listed in `mz`."""
    given, name = request.args, request.args.get("name", "query")
    try:
        if "p" in given:
            return Spectrum(*unpack(given["p"]), name, kind="centroid")
        if "mz" not in given:
            return None
        mz, intensity = (_numbers(given.get(column)) for column in ("mz", "intensity"))
        return Spectrum(np.zeros(0) if mz is None else mz, intensity, name, kind="centroid")
    except ValueError as error:
        abort(400, f"The peaks in this address are damaged: {error}.")


def _numbers(text: str | None) -> np.ndarray | None:
    return np.array(text.split(","), float) if text else None


def as_pasted(query: Spectrum) -> str:
    """Return the peaks as a form takes them, one on each line."""
    if query.intensity is None:
        return "\n".join(f"{mz:.4f}" for mz in query.mz)
    peaks = zip(query.mz, query.intensity, strict=True)
    return "\n".join(f"{mz:.4f} {float(f'{height:.4g}'):.10g}" for mz, height in peaks)
