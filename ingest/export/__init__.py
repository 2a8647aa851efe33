"""Write spectra in standard formats."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from speclib.drafts import plain_name
from speclib.errors import SettingError
from speclib.ingest.export import mzspeclib, table, text
from speclib.ingest.targets import Target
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


def write(path: Path | Target, spectra: Iterable[Spectrum], format: str | None = None) -> int:
    """Write the whole file or none of it, and return the number of spectra.

    Without a format, the ending chooses one. A further .gz, .bz2 or .xz compresses the file.
    """
    target = path if isinstance(path, Target) else Target(path)
    format = _format(target.path, format)
    count = 0

    def counted() -> Iterator[Spectrum]:
        nonlocal count
        for spectrum in spectra:
            count += 1
            yield spectrum

    with target.open() as file:
        _write(file, counted(), format, title=target.path.name.partition(".")[0])
    return count


def _format(path: Path, format: str | None) -> str:
    if format is not None:
        if format.lower() not in FORMATS:
            raise SettingError(f"there is no format {format!r}; choose from {', '.join(FORMATS)}")
        return format.lower()
    for name, endings in FORMATS.items():
        if plain_name(path).endswith(endings):
            return name
    known = ", ".join(ending for endings in FORMATS.values() for ending in endings)
    raise SettingError(f"{path}: the ending names no format; use {known}, with or without .gz")


def _write(file: IO[bytes], spectra: Iterator[Spectrum], format: str, title: str) -> None:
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
