"""Which reader a file needs, by its content."""

import re
from collections.abc import Callable

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.imaging import image_of
from speclib.ingest.files.source import Reader, Source
from speclib.ingest.formats.bruker import read_peak_list
from speclib.ingest.formats.btmsp import read_main_spectra
from speclib.ingest.formats.fasta import is_fasta
from speclib.ingest.formats.mgf import is_mgf, read_mgf
from speclib.ingest.formats.msp import is_msp, is_msp_without_counts, read_msp
from speclib.ingest.formats.mzml import read_mzml
from speclib.ingest.formats.mzspeclib import (
    is_mzspeclib,
    is_mzspeclib_json,
    read_mzspeclib,
    read_mzspeclib_json,
)
from speclib.ingest.formats.older_xml import read_msd, read_mzdata, read_mzxml
from speclib.ingest.formats.peak_columns import MZ
from speclib.ingest.formats.peak_layout import is_matrix
from speclib.ingest.formats.peak_table import read_peak_table, read_workbook
from speclib.ingest.formats.precursor_lists import (
    is_dta,
    is_ms2,
    is_pkl,
    read_dta,
    read_ms2,
    read_pkl,
)
from speclib.ingest.tables import label_columns
from speclib.ingest.tables.layout import find_header, head_lines
from speclib.ingest.tables.table import binary_kind

# Formats that a mark in the text gives away, in the order in which they are tried.
_MARKED: list[tuple[Callable[[str], bool], Reader]] = [
    (is_mzspeclib, read_mzspeclib),
    (is_mzspeclib_json, read_mzspeclib_json),
    (is_mgf, read_mgf),
    (is_msp, read_msp),
    (is_ms2, read_ms2),
]
_XML_ROOTS: dict[str, Reader] = {
    "indexedmzML": read_mzml,
    "mzML": read_mzml,
    "mzXML": read_mzxml,
    "msRun": read_mzxml,
    "mzData": read_mzdata,
    "mSD": read_msd,
    "pklist": read_peak_list,
    "mainSpectrumData": read_main_spectra,
    "mainSpectrum": read_main_spectra,
}
_XML_ROOT = re.compile(rf"<(?:\w{{1,20}}:)?({'|'.join(_XML_ROOTS)})[\s>/]")
# Formats whose numbers could pass for a peak list.
_NOT_READ = {
    "an XML or HTML file": re.compile(r"\A\s*<[?!a-z]", re.IGNORECASE),
    "a Bruker parameter file (give its folder), or other JCAMP-DX": re.compile(r"\A##TITLE="),
    "a JSON file": re.compile(r'\A\s*(\[\s*)?\{\s*"'),
}


def reader_of(source: Source) -> Reader:
    """Return the reader for a file. Text in no other format is taken for a table of peaks."""
    if image_of(source.path, "ibd"):
        cause = "an .ibd file holds only the arrays of an image; give the .imzML file of its name"
        raise InputError(source.path, cause)
    if binary := binary_kind(source):
        return read_workbook if binary == "xlsx" else read_peak_table
    head = text.head(source)
    if head.lstrip().startswith("<") and (root := _XML_ROOT.search(head)):
        return _XML_ROOTS[root[1]]
    for fits, reader in _MARKED:
        if fits(head):
            return reader
    if is_msp_without_counts(source, head):
        return read_msp
    if is_pkl(source, head):
        return read_pkl
    if is_dta(source, head):
        return read_dta
    _refuse_others(source, head)
    return read_peak_table


def _refuse_others(source: Source, head: str) -> None:
    """Raise an error that says what the file is, if it is known to hold no spectra."""
    if is_fasta(head):
        raise InputError(source.path, "this is a FASTA file, not spectra; give it with --fasta")
    for kind, mark in _NOT_READ.items():
        if mark.search(head[:65536]):
            raise InputError(source.path, f"this is {kind}, in no format that speclib reads")
    lines = head_lines(head)
    has_labels = not find_header(lines, [MZ]) and find_header(lines, label_columns.COLUMNS)
    if has_labels and not is_matrix(source):
        cause = "this is a table of labels, with no 'mz' column; give it with --labels"
        raise InputError(source.path, cause)
