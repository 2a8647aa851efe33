"""Which spectra the names in a user's table mean."""

import logging
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from os import PathLike
from typing import Protocol

from speclib.errors import InputError

# Bruker numbers the acquisitions of every spot from 1, so such a number names no spectrum.
_BRUKER_NUMBERS = re.compile(r"/(\d+)/\d+S(?:Lin|Ref)/(?:pdata/(\d+)/)?[^/]+$", re.IGNORECASE)


class Named(Protocol):
    """A query or a stored spectrum."""

    @property
    def name(self) -> str: ...
    @property
    def source(self) -> str: ...
    @property
    def sample(self) -> str | None: ...


def match_names(spectra: Sequence[Named], names: Iterable[str]) -> list[str | None]:
    """Return for each spectrum the most exact of the names that mean it, or None."""
    exact = {_with_slashes(name): name for name in sorted(names)}
    any_case = {key.casefold(): name for key, name in exact.items()}
    own_names = {spectrum.name for spectrum in spectra}

    def best_name(spectrum: Named) -> str | None:
        # A name that a spectrum has is not also taken for a sample's.
        sample = None if spectrum.sample in own_names else spectrum.sample
        for called in _ways_to_name(spectrum.name, spectrum.source, sample):
            if name := exact.get(called) or any_case.get(called.casefold()):
                return name
        return None

    return [best_name(spectrum) for spectrum in spectra] if exact else [None] * len(spectra)


def check_matches(
    table: str | PathLike[str], names: Collection[str], used: Collection[str], spectra: str
) -> None:
    """Warn of a table's names that are not `used`, and refuse it if none is.

    `spectra` says what the table was matched with, for the message.
    """
    if not used:
        raise InputError(table, f"none of its rows names a spectrum of {spectra}")
    if unused := sorted(set(names).difference(used)):
        message = "%s: rows that name no spectrum: %d, such as %r"
        logging.getLogger("speclib").warning(message, table, len(unused), unused[0])


def _with_slashes(path: str) -> str:
    return path.replace("\\", "/").strip("/")


def _ways_to_name(name: str, source: str, sample: str | None) -> Iterator[str]:
    """Yield what a table may call a spectrum, from the most exact name to the least."""
    name = _with_slashes(name)
    source = _with_slashes(source)
    path = source.split("/")
    *folders, file = path
    stem = file.partition(".")[0]
    yield f"{file}/{name}"
    yield f"{stem}/{name}"
    yield name
    yield name.rpartition(".")[0]
    # A name may itself be a path, and then its folders name the spectrum too.
    # Its sample is less exact than the nearest two, which are a Bruker acquisition and spot.
    parts = name.split("/")
    above = ["/".join(parts[:stop]) for stop in range(len(parts) - 1, 0, -1)]
    yield from above[:2]
    if sample:
        yield _with_slashes(sample)
    yield from above[2:]
    # The file without its ending, under fewer and fewer of its folders.
    for start in range(len(path)):
        yield "/".join([*folders[start:], stem])
    # The file, and then each folder above it, under fewer and fewer of their folders.
    numbers = found.groups() if (found := _BRUKER_NUMBERS.search(source)) else ()
    for stop in range(len(path), 0, -1):
        for start in range(stop):
            if (called := "/".join(path[start:stop])) not in numbers:
                yield called
