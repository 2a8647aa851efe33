"""Read spectra from files, folders and archives, whatever their format."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from os import PathLike

from speclib.errors import InputError, OnError, report
from speclib.ingest.files.bruker_spots import Spot
from speclib.ingest.files.folders import Found, find_sources
from speclib.ingest.files.source import Source
from speclib.ingest.formats.bruker import read_spot
from speclib.ingest.formats.mascot import Notices, unapplied
from speclib.ingest.formats.recognise import reader_of
from speclib.picking.sampling import kind_of
from speclib.spectra.spectrum import Spectrum
from speclib.work import ahead, shipped

_STREAMED_BYTES = 4 << 20  # a larger file is handed on in batches
_BATCH_POINTS = 200_000
_POINTS_PER_ITEM = 10  # so that errors and empty spectra fill a batch too

Item = Spectrum | InputError
Prepare = Callable[[Spectrum], Spectrum]


def read(
    inputs: str | PathLike[str] | Iterable[str | PathLike[str]],
    on_error: OnError | None = None,
    prepare: Prepare | None = None,
) -> Iterator[Spectrum]:
    """The spectra of the inputs, in order. Files are read, and spectra prepared, on all threads.

    The first fault is raised as an InputError. With `on_error`, each bad file or record
    is passed to it instead, and the rest are read.
    """
    given = [inputs] if isinstance(inputs, str | PathLike) else inputs
    return read_found((found for path in given for found in find_sources(path)), on_error, prepare)


def read_found(
    sources: Iterable[Found], on_error: OnError | None, prepare: Prepare | None
) -> Iterator[Spectrum]:
    """Read files and spots that are already found, as `read` does."""
    notices = Notices()
    try:
        for spectrum in read_for_pmf(sources, on_error, prepare):
            if spectrum.parameters:
                notices.add(spectrum.source, unapplied(spectrum))
            yield spectrum
    finally:
        notices.warn()


def read_for_pmf(
    sources: Iterable[Found], on_error: OnError | None, prepare: Prepare | None
) -> Iterator[Spectrum]:
    """Read without a warning of Mascot's parameters, for a caller that applies them."""
    task = partial(_prepared, prepare)
    remote = shipped(task)
    tasks = (partial(_run, task, remote, batch) for found in sources for batch in _batches(found))
    for items in ahead(tasks, shipping=True):
        for item in items:
            if isinstance(item, Spectrum):
                yield item
            else:
                report(item, on_error)


def _run(
    local: Callable[..., list[Item]], remote: Callable[..., list[Item]], batch: Iterable[Item]
) -> list[Item]:
    """Prepare a batch. Only profiles are worth sending to other machines, if there are any."""
    items = list(batch)
    if remote is not local and any(map(_is_profile, items)):
        return remote(items)
    return local(items)


def _is_profile(item: Item) -> bool:
    return isinstance(item, Spectrum) and kind_of(item) == "profile"


def _prepared(prepare: Prepare | None, items: Iterable[Item]) -> list[Item]:
    return [prepare(item) if prepare and isinstance(item, Spectrum) else item for item in items]


def _batches(found: Found) -> Iterator[Iterable[Item]]:
    """A small file is one batch, and is read by the thread that takes it."""
    if not isinstance(found, Source) or found.size < _STREAMED_BYTES:
        yield _items(found)
        return
    batch: list[Item] = []
    points = 0
    for item in _items(found):
        batch.append(item)
        points += _POINTS_PER_ITEM + (len(item) if isinstance(item, Spectrum) else 0)
        if points >= _BATCH_POINTS:
            yield batch
            batch = []
            points = 0
    yield batch


def _items(found: Found) -> Iterator[Item]:
    """Yield the spectra and faults of one file or spot. A file that gives neither is a fault."""
    try:
        if isinstance(found, InputError):
            raise found
        if isinstance(found, Spot):
            yield from read_spot(found)
            return
        item = None
        for item in reader_of(found)(found):
            yield item
        if item is None:
            yield InputError(found.path, "the file holds no spectra")
    except InputError as error:
        yield error
