"""Read spectra from files and folders, whatever their format."""

import re
from collections.abc import Callable, Iterable, Iterator
from os import PathLike

from speclib.errors import InputError, OnError
from speclib.ingest import labels, text
from speclib.ingest.folders import find_sources
from speclib.ingest.formats.fasta import is_fasta
from speclib.ingest.formats.mgf import is_mgf, read_mgf
from speclib.ingest.formats.peak_columns import MZ
from speclib.ingest.formats.peak_table import read_peak_table
from speclib.ingest.layout import find_header, head_lines
from speclib.ingest.numerals import is_number
from speclib.ingest.source import Source
from speclib.spectra.spectrum import Spectrum

# A reader yields an error for a bad record, and raises one when it cannot go on.
Reader = Callable[[Source], Iterator[Spectrum | InputError]]

# Formats whose numbers could pass for a peak list.
_NOT_READ = {
    "an XML or HTML file": re.compile(r"\A\s*<[?!a-z]", re.IGNORECASE),
    "a JSON file": re.compile(r'\A\s*(\[\s*)?\{\s*"'),
    "an MSP or sptxt library": re.compile(r"\nNum ?Peaks ?:", re.IGNORECASE),
    "an MS2 file": re.compile(r"(\A|\n)S\t\d+\t\d+"),
}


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
        for item in _reader(source)(source):
            yield item
    except InputError as error:
        yield error
    else:
        if item is None:
            yield InputError(source.path, "the file holds no spectra")


def _reader(source: Source) -> Reader:
    head = text.head(source)
    if is_mgf(head):
        return read_mgf
    if is_fasta(head):
        raise InputError(source.path, "this is a FASTA file, not spectra; give it with --fasta")
    kind = next((kind for kind, mark in _NOT_READ.items() if mark.search(head[:65536])), None)
    if re.search(r"\.dta(\.\w+)?$", source.path, re.IGNORECASE):
        kind = "a DTA file"  # only its name tells its precursor line from a peak
    if kind:
        raise InputError(source.path, f"this is {kind}; export the spectra as MGF or a peak list")
    lines = head_lines(head)
    if not find_header(lines, [MZ]) and (found := find_header(lines, labels.COLUMNS)):
        cause = "this is a table of labels, with no 'mz' column; give it with --labels"
        if any(map(is_number, found.header)):
            cause = "this table has a column for each mass; give one row a peak: spectrum, mz"
        raise InputError(source.path, cause)
    return read_peak_table
