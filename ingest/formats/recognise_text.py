"""Which reader a text file needs."""

import re

from speclib.errors import InputError
from speclib.ingest import labels, text
from speclib.ingest.formats.fasta import is_fasta
from speclib.ingest.formats.mgf import is_mgf, read_mgf
from speclib.ingest.formats.peak_columns import MZ
from speclib.ingest.formats.peak_table import read_peak_table
from speclib.ingest.layout import find_header, head_lines
from speclib.ingest.numerals import is_number
from speclib.ingest.source import Reader, Source

# Formats whose numbers could pass for a peak list.
_NOT_READ = {
    "an XML or HTML file": re.compile(r"\A\s*<[?!a-z]", re.IGNORECASE),
    "a JSON file": re.compile(r'\A\s*(\[\s*)?\{\s*"'),
    "an MSP or sptxt library": re.compile(r"\nNum ?Peaks ?:", re.IGNORECASE),
    "an MS2 file": re.compile(r"(\A|\n)S\t\d+\t\d+"),
}


def text_reader(source: Source) -> Reader:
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
