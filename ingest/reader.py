"""Read spectra from files, folders and archives, whatever their format."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby
from os import PathLike
from typing import NamedTuple

from speclib.errors import InputError, OnError, report
from speclib.ingest.bundles import Bundle, bundles, digests
from speclib.ingest.files.bruker_spots import Spot
from speclib.ingest.files.folders import Found, find_all
from speclib.ingest.files.remarks import Remark, holding_warnings, warn_together
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import warn_of
from speclib.ingest.formats.bruker import read_spot
from speclib.ingest.formats.flags import with_true_kinds
from speclib.ingest.formats.mascot import Notices, unapplied
from speclib.ingest.formats.recognise import reader_of
from speclib.picking.sampling import kind_of
from speclib.spectra.spectrum import Spectrum
from speclib.work import ahead, cluster, shipped

_STREAMED_BYTES = 4 << 20  # a larger file is handed on in batches
_BATCH_POINTS = 200_000
_POINTS_PER_ITEM = 10  # so that errors and empty spectra fill a batch too

Item = Spectrum | InputError
Prepare = Callable[[Spectrum], Spectrum]


class _Reading(NamedTuple):
    """What a thread or a worker found in some files."""

    items: list[Item]
    warnings: list[InputError]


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
    return read_found(find_all(given), on_error, prepare)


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
    reading = _read_on_workers if cluster.get() else _read_here
    remarks: list[InputError] = []
    try:
        for items, warnings in reading(sources, prepare):
            for warning in warnings:
                if isinstance(warning, Remark):
                    remarks.append(warning)
                else:
                    warn_of(warning)
            for item in items:
                if isinstance(item, Spectrum):
                    yield item
                else:
                    report(item, on_error)
    finally:
        warn_together(remarks)


def _read_here(sources: Iterable[Found], prepare: Prepare | None) -> Iterator[_Reading]:
    """Yield the prepared items in batches, with this machine reading the files."""
    task = partial(_prepared, prepare)
    remote = shipped(task)
    tasks = (partial(_run, task, remote, batch) for found in sources for batch in _batches(found))
    return ahead(tasks, shipping=True)


def _read_on_workers(sources: Iterable[Found], prepare: Prepare | None) -> Iterator[_Reading]:
    """Yield the same items as `_read_here`, which is left only the files that workers decline."""
    remote = shipped(partial(_read_bundle, prepare))

    def offer(bundle: Bundle) -> tuple[Bundle, _Reading | None]:
        expected = digests(bundle)
        return bundle, None if expected is None else remote(bundle, expected)

    answers = ahead((partial(offer, bundle) for bundle in bundles(sources)), shipping=True)
    for declined, run in groupby(answers, key=lambda answer: answer[1] is None):
        if declined:
            yield from _read_here((found for bundle, _ in run for found in bundle), prepare)
            continue
        yield from (reading for _, reading in run if reading)


def _read_bundle(prepare: Prepare | None, bundle: Bundle, expected: list[bytes]) -> _Reading | None:
    """Read and prepare a bundle on a worker, or return None if its files are not the same there.

    A large file that starts with peak lists is declined too. Picking would not shrink it, so the
    answer would be as large as the file.
    """
    if digests(bundle) != expected:
        return None
    with holding_warnings() as warnings:
        reading = _Reading([], warnings)
        for found in bundle:
            for batch in map(list, _batches(found)):
                if _is_large(found) and not reading.items and not any(map(_is_profile, batch)):
                    return None
                reading.items.extend(_prepared(prepare, batch))
    return reading


def _run(
    local: Callable[..., list[Item]], remote: Callable[..., list[Item]], batch: Iterable[Item]
) -> _Reading:
    """Prepare a batch. Only profiles are worth sending to other machines, if there are any."""
    with holding_warnings() as warnings:
        items = list(batch)
    if remote is not local and any(map(_is_profile, items)):
        return _Reading(remote(items), warnings)
    return _Reading(local(items), warnings)


def _is_profile(item: Item) -> bool:
    return isinstance(item, Spectrum) and kind_of(item) == "profile"


def _prepared(prepare: Prepare | None, items: Iterable[Item]) -> list[Item]:
    return [prepare(item) if prepare and isinstance(item, Spectrum) else item for item in items]


def _is_large(found: Found) -> bool:
    return isinstance(found, Source) and sum(file.size for file in found.files) >= _STREAMED_BYTES


def _batches(found: Found) -> Iterator[Iterable[Item]]:
    """A small file is one batch, and is read by the thread that takes it."""
    if not _is_large(found):
        yield items_of(found)
        return
    batch: list[Item] = []
    points = 0
    for item in items_of(found):
        batch.append(item)
        points += _POINTS_PER_ITEM + (len(item) if isinstance(item, Spectrum) else 0)
        if points >= _BATCH_POINTS:
            yield batch
            batch = []
            points = 0
    yield batch


def items_of(found: Found) -> Iterator[Item]:
    """Yield the spectra and faults of one file or spot. A file that gives neither is a fault."""
    try:
        if isinstance(found, InputError):
            raise found
        if isinstance(found, Spot):
            yield from read_spot(found)
            return
        item = None
        for item in with_true_kinds(reader_of(found)(found), found):
            yield item
        if item is None:
            yield InputError(found.path, "the file holds no spectra")
    except InputError as error:
        yield error
