"""Write spectra in standard formats."""

import gzip
import secrets
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any

from speclib.errors import SettingError, SpeclibError
from speclib.ingest.export import mzspeclib, table, text
from speclib.spectra.spectrum import Spectrum

# Each format's name, and the endings that choose it.
FORMATS = {
    "mzspeclib": (".mzspeclib.txt", ".mzlib.txt", ".mzspeclib"),
    "mzspeclib-json": (".mzspeclib.json", ".mzlib.json"),
    "msp": (".msp",),
    "mgf": (".mgf",),
    "parquet": (".parquet",),
    "tsv": (".tsv",),
}


def write(path: Path, spectra: Iterable[Spectrum], format: str | None = None) -> int:
    """Write the whole file or none of it, and return the number of spectra.

    Without a format, the ending chooses one. A further .gz compresses the file.
    """
    format = _format(path, format)
    count = 0

    def counted() -> Iterator[Spectrum]:
        nonlocal count
        for spectrum in spectra:
            count += 1
            yield spectrum

    draft = path.parent / f".speclib-{secrets.token_hex(8)}.tmp"
    packed = path.suffix.lower() == ".gz"
    try:
        file = draft.open("xb")
        try:
            with file, _compressed(file) if packed else nullcontext(file) as stream:
                _write(stream, counted(), format, title=path.name.partition(".")[0])
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise SpeclibError(f"{path}: cannot be written: {error.strerror or error}") from None
    return count


def _compressed(file: IO[bytes]) -> gzip.GzipFile:
    """The gzip header gets no name or time, so that the same spectra give the same bytes."""
    return gzip.GzipFile(filename="", mode="wb", compresslevel=6, fileobj=file, mtime=0)


def _format(path: Path, format: str | None) -> str:
    if format is not None:
        if format.lower() not in FORMATS:
            raise SettingError(f"there is no format {format!r}; choose from {', '.join(FORMATS)}")
        return format.lower()
    for name, endings in FORMATS.items():
        if path.name.lower().removesuffix(".gz").endswith(endings):
            return name
    known = ", ".join(ending for endings in FORMATS.values() for ending in endings)
    raise SettingError(f"{path}: the ending names no format; use {known}, with or without .gz")


def _write(file: Any, spectra: Iterator[Spectrum], format: str, title: str) -> None:
    if format == "parquet":
        table.parquet(file, spectra)
        return
    pieces = {  # generators: only the chosen one runs
        "mzspeclib": mzspeclib.as_text(spectra, title),
        "mzspeclib-json": mzspeclib.as_json(spectra, title),
        "msp": text.msp(spectra),
        "mgf": text.mgf(spectra),
        "tsv": table.tsv(spectra),
    }[format]
    file.writelines(map(str.encode, pieces))
