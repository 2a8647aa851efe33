"""Read spectra from files, folders and archives, whatever their format."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from os import PathLike

from speclib.errors import InputError, OnError, report
from speclib.ingest.files.folders import Found, find_sources
from speclib.ingest.files.source import Source
from speclib.ingest.formats.bruker import Spot, read_spot
from speclib.ingest.formats.recognise import reader_of
from speclib.picking.sampling import kind_of
from speclib.spectra.spectrum import Spectrum
from speclib.work import ahead, shipped

_STREAMED = 4 << 20  # bytes: a larger file is handed on in batches
_BATCH = 200_000  # points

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
    task: Callable[..., list[Item]], remote: Callable[..., list[Item]], batch: Iterable[Item]
) -> list[Item]:
    """Only profiles are worth sending to a cluster."""
    items = list(batch)
    raw = remote is not task and any(
        isinstance(x, Spectrum) and kind_of(x) == "profile" for x in items
    )
    return (remote if raw else task)(items)


def _prepared(prepare: Prepare | None, items: Iterable[Item]) -> list[Item]:
    return [prepare(item) if prepare and isinstance(item, Spectrum) else item for item in items]


def _batches(found: Found) -> Iterator[Iterable[Item]]:
    """A small file is one batch, and is read by the thread that takes it."""
    if not isinstance(found, Source) or found.size < _STREAMED:
        yield _items(found)
        return
    batch, points = list[Item](), 0
    for item in _items(found):
        batch.append(item)
        points += 10 + (len(item) if isinstance(item, Spectrum) else 0)
        if points >= _BATCH:
            yield batch
            batch, points = [], 0
    yield batch


def _items(found: Found) -> Iterator[Item]:
    """The spectra and faults of one file or spot. There is at least one of the two."""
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
