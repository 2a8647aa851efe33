"""Read spectra from files and folders, whatever their format."""

from collections.abc import Iterable, Iterator
from os import PathLike

from speclib.errors import InputError, OnError
from speclib.ingest.folders import find_sources
from speclib.ingest.formats.recognise_text import text_reader
from speclib.ingest.source import Source
from speclib.spectra.spectrum import Spectrum


def read(
    inputs: str | PathLike[str] | Iterable[str | PathLike[str]], on_error: OnError | None = None
) -> Iterator[Spectrum]:
    """The spectra in files and folders, as the files give them.

    The first fault is raised as an InputError. With `on_error`, each bad file or record
    is passed to it instead, and the rest are read.
    """
    for given in [inputs] if isinstance(inputs, str | PathLike) else inputs:
        for source in find_sources(given):
            for item in read_source(source) if isinstance(source, Source) else [source]:
                if isinstance(item, Spectrum):
                    yield item
                elif on_error is None:
                    raise item
                else:
                    on_error(item)


def read_source(source: Source) -> Iterator[Spectrum | InputError]:
    """The spectra and faults of one file. There is at least one of the two."""
    item = None
    try:
        for item in text_reader(source)(source):
            yield item
    except InputError as error:
        yield error
    else:
        if item is None:
            yield InputError(source.path, "the file holds no spectra")
