"""What the Python API takes for files and for spectra."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any

from speclib.errors import OnError
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum
from speclib.work import track

# The readers and the pickers are slow to import, so they are imported where they are used.

File = str | PathLike[str]
Files = File | Iterable[File]
Queries = Spectrum | File | Iterable[Spectrum | File]


def paths(files: Files) -> list[Path]:
    """Return one file or several as a list of paths."""
    several = [files] if isinstance(files, str | PathLike) else files
    return [Path(file) for file in several]


def listed(queries: Queries) -> list[Spectrum | File]:
    """Return one query or several as a list."""
    return [queries] if isinstance(queries, Spectrum | str | PathLike) else list(queries)


def spectra(
    queries: Queries,
    on_error: OnError | None,
    prepare: Callable[[Spectrum], Spectrum] | None = None,
    for_pmf: bool = False,
) -> Iterator[Spectrum]:
    """Yield the given spectra and those of the given files, in order, each after `prepare`.

    Mascot's parameters get a warning, unless the spectra are `for_pmf`, which applies them.
    """
    from speclib.ingest import reader
    from speclib.ingest.files.folders import find_all

    read = reader.read_for_pmf if for_pmf else reader.read_found
    for in_memory, run in groupby(listed(queries), lambda item: isinstance(item, Spectrum)):
        given: list[Any] = list(run)
        if in_memory:
            yield from map(prepare, given) if prepare else given
        else:
            yield from read(find_all(given), on_error, prepare)


def peak_lists(
    queries: Queries, settings: Settings, on_error: OnError | None, for_pmf: bool = False
) -> list[Spectrum]:
    """Return the queries as peak lists, picking the peaks of any profile."""
    from speclib.picking.pick import as_peak_list

    picked = spectra(queries, on_error, partial(as_peak_list, settings=settings), for_pmf)
    return list(track(picked, "Reading spectra"))
