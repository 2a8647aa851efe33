"""Which spectra the names in a user's table mean."""

import logging
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

from speclib.errors import InputError

log = logging.getLogger("speclib")


class Named(Protocol):
    """A query or a stored spectrum."""

    @property
    def name(self) -> str: ...
    @property
    def source(self) -> str: ...
    @property
    def sample(self) -> str | None: ...


def match_names(spectra: Iterable[Named], names: Iterable[str]) -> list[str | None]:
    """Return for each spectrum the most exact of the names that mean it, or None."""
    exact = {_with_slashes(name): name for name in sorted(names)}
    any_case = {key.casefold(): name for key, name in exact.items()}

    def best_name(spectrum: Named) -> str | None:
        for called in _ways_to_name(spectrum):
            if name := exact.get(called) or any_case.get(called.casefold()):
                return name
        return None

    return [best_name(spectrum) for spectrum in spectra]


def match_rows(
    spectra: Sequence[Named], names: Collection[str], table: Path, among: str
) -> list[str | None]:
    """Match names as `match_names` does. Warn of rows that fit nothing, and refuse if none fits.

    `among` says what the spectra are, for the message.
    """
    matches = match_names(spectra, names)
    if not any(matches):
        hint = f", such as {spectra[0].name!r}" if spectra else ""
        raise InputError(table, f"none of its rows names a spectrum of {among}{hint}")
    if unused := sorted(set(names).difference(matches)):
        log.warning("%s: rows that name no spectrum: %d, such as %r", table, len(unused), unused[0])
    return matches


def _with_slashes(path: str) -> str:
    return path.replace("\\", "/").strip("/")


def _ways_to_name(spectrum: Named) -> Iterator[str]:
    """Yield what a table may call a spectrum, from the most exact name to the least."""
    name = _with_slashes(spectrum.name)
    path = _with_slashes(spectrum.source).split("/")
    *folders, file = path
    stem = file.partition(".")[0]
    yield f"{file}/{name}"
    yield f"{stem}/{name}"
    yield name
    yield name.rpartition(".")[0]
    # A name may itself be a path, and then its folders name the spectrum too.
    parts = name.split("/")
    for stop in range(len(parts) - 1, 0, -1):
        yield "/".join(parts[:stop])
    # The file without its ending, under fewer and fewer of its folders.
    for start in range(len(path)):
        yield "/".join([*folders[start:], stem])
    # The file, and then each folder above it, under fewer and fewer of their folders.
    for stop in range(len(path), 0, -1):
        for start in range(stop):
            yield "/".join(path[start:stop])
