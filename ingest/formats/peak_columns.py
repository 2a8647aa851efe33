"""Decide which columns of a table hold peaks, and refuse tables that only look like peak lists."""

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from speclib.errors import InputError
from speclib.ingest.files.remarks import remark
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.naming_columns import naming_columns, varies
from speclib.ingest.formats.peak_headings import (
    has_digit,
    is_unnamed,
    names_property,
    rises,
    tagged,
)
from speclib.ingest.tables.accounting import warn_of_unused
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.numerals import is_number
from speclib.ingest.tables.table import Table
from speclib.spectra.spectrum import MAX_MZ

MZ = Column(
    "mz",
    "moverz masstocharge masstochargeratio masscharge mzvalue mzvalues observedmz peakmz"
    " centroidmz mh monoisotopicmass centroidmass observedmass peakmass mass masses masse masa",
)
INTENSITY = Column(
    "intensity",
    "intensities intens inten int i absintensity absoluteintensity absintens absint ai"
    " peakintensity height peakheight abundance counts signal intensität intensité intensidad"
    " area peakarea relativeintensity relintensity relintens relint rint ri"
    " relativeint rintensity relativeheight relheight relativeabundance relabundance relabund",
    required=False,
)
# Under these headings, a column may describe each peak instead of naming a spectrum.
_VAGUE = Column("name", "id title label")
SPECTRUM = Column(
    "spectrum",
    "spectra spectrumname spectrumid spectrumtitle spectrumnumber spec specid spektrum scan scanid"
    " scannumber file filename well spot spotid sample samplename sampleid isolate strain species"
    f" {_VAGUE.name} {_VAGUE.synonyms}",
    required=False,
)
SIGNAL_TO_NOISE = Column("sn", "snr snratio signaltonoise signaltonoiseratio signalnoise")
OF_PICKED_PEAKS = Column("area", "peakarea res resolution resolvingpower fwhm qualityfac")
NOT_OF_A_PEAK = Column("rt", "retentiontime rtinseconds pi pepmass precursormz")
_CHARGE = Column("charge", "z")
_PEAK_NUMBER = Column("peak", "no nr n number peakno peaknumber")
_FEW_ROWS = 5  # too few to show a pattern
_MOST_PROPERTIES = 15  # columns of a peak list without a header
_FEW_PROPERTIES = 5


class PeakColumns(NamedTuple):
    """The positions of a list's columns."""

    mz: int
    intensity: int | None = None
    spectrum: int | None = None
    signal_to_noise: int | None = None
    picked: bool = False  # some column holds what only picked peaks have
    naming: tuple[int, ...] = ()  # `spectrum`, and those such as a plate that add to its names


def peak_columns(table: Table) -> PeakColumns:
    mz = table.position(MZ)
    if mz is None:
        return _unnamed_columns(table)
    if "kda" in table.header[mz].lower():
        cause = f"{quote(table.header[mz])} is in kDa; a peak list gives m/z"
        raise InputError(table.source.path, cause)
    intensity, spectrum = table.position(INTENSITY), _spectrum_column(table)
    ratios = _signal_to_noise(table, mz)
    picked = ratios is not None or bool(OF_PICKED_PEAKS.find(table.header))
    others = [i for i in range(len(table.header)) if i not in (mz, intensity, spectrum)]
    naming = () if spectrum is None else _naming_columns(table, spectrum, others)
    columns = PeakColumns(mz, intensity, spectrum, ratios, picked, naming)
    others = [i for i in others if i not in naming]
    for position in others:
        _check_extra_column(table, columns, position)
    numeric = [i for i in others if intensity is None and _may_be_intensity(table, i, mz)]
    if numeric:
        cause = f"read as masses alone; if {quote(table.header[numeric[0]])} or another column"
        advice = "holds intensities, name it 'intensity'"
        if len(numeric) > 1:
            advice += "; if each holds a spectrum, head them as in 'intensity A1'"
        remark(table.source, f"{cause} {advice}")
    else:
        unknown = (i for i in others if not _is_usual(table.header[i]))
        table.taken.update(set(range(len(table.header))).difference(unknown))
        warn_of_unused(table)
    return columns


def _may_be_intensity(table: Table, position: int, mz: int) -> bool:
    """Whether a column holds numbers, which are neither masses nor those of the rows."""
    is_index = position < mz and is_unnamed(table.header[position])
    if is_index or table.left_out.get(position) == "masses":
        return False
    return any(map(is_number, table.cells(position)[:20].to_pylist()))


def _is_usual(heading: str) -> bool:
    """Whether a heading is one that instruments write beside the peaks, and so needs no mention."""
    if (found := tagged(heading, INTENSITY)) and has_digit(found.tag):
        return False  # "intensity 2" may be another spectrum
    known = (INTENSITY, SPECTRUM, SIGNAL_TO_NOISE, OF_PICKED_PEAKS, _PEAK_NUMBER)
    is_known = any(column.rank(heading) is not None for column in known)
    return is_known or names_property(heading) or (bool(heading) and is_unnamed(heading))


def _signal_to_noise(table: Table, mz: int) -> int | None:
    """Return the position of the signal-to-noise ratios, or None if no column holds them.

    `mz` is the position of the masses. "SN" before them may head serial numbers instead.
    """
    for position in SIGNAL_TO_NOISE.find(table.header):
        values = table.numbers(mz, position)[1].values
        serial_numbers = position < mz and np.array_equal(values, np.arange(len(values)) + 1)
        if not serial_numbers:
            return position
    return None


def _spectrum_column(table: Table) -> int | None:
    """Return the position of the column that names each row's spectrum, if there is one."""
    position = table.position(SPECTRUM)
    if position is None:
        return None
    heading = table.header[position]
    names, counts = pc.value_counts(table.cells(position)).flatten()
    if _VAGUE.rank(heading) is not None and (np.median(counts) < 2 or "" in names.to_pylist()):
        cause = f"{quote(heading)} is taken to describe peaks; if it names spectra"
        remark(table.source, f"{cause}, call it 'spectrum'")
        return None
    if len(names) == len(table) > _FEW_ROWS:
        cause = f"not a table of peaks: each row has a different {quote(heading)}"
        raise InputError(table.source.path, f"{cause}; if it is one spectrum, remove that column")
    return position


def _naming_columns(table: Table, spectrum: int, others: list[int]) -> tuple[int, ...]:
    """Return the columns that together name each row's spectrum. Refuse rivals to them."""
    heading = table.header[spectrum]
    rivals = [i for i in SPECTRUM.find(table.header)[1:] if _VAGUE.rank(table.header[i]) is None]
    if SPECTRUM.rank(heading) == 0:  # a column called "spectrum" has no rivals
        rivals = []
    naming = naming_columns(table, spectrum, [i for i in others if i not in rivals])
    for rival in rivals:
        if varies(table, rival, naming):
            cause = f"{quote(heading)} and {quote(table.header[rival])} group the rows differently"
            raise InputError(table.source.path, f"{cause}; call the one to use 'spectrum'")
    if len(naming) > 1:
        both = ":".join(table.header[i] for i in naming)
        cause = f"names under {quote(heading)} repeat, so the spectra are named by {quote(both)}"
        remark(table.source, cause)
    return naming


def _check_extra_column(table: Table, columns: PeakColumns, position: int) -> None:
    """Refuse a column which shows that several spectra, or an LC-MS run, would be read as one."""
    heading = table.header[position]
    if NOT_OF_A_PEAK.rank(heading) is not None and varies(table, position, columns.naming):
        cause = f"not a table of peaks: {quote(heading)} would vary within a spectrum"
        raise InputError(table.source.path, f"{cause}; if these are peaks, remove that column")
    if (
        columns.spectrum is None
        and _CHARGE.rank(heading) is None
        and _groups_rows(table, position, columns.mz)
    ):
        cause = f"the column {quote(heading)} seems to divide the rows into spectra"
        raise InputError(table.source.path, f"{cause}; call it 'spectrum', or remove it")


def _groups_rows(table: Table, position: int, mz: int) -> bool:
    """Whether a column seems to divide the rows into spectra."""
    if (table.widths <= position).any():  # a quick answer, for a header far wider than its rows
        return False
    cells = table.cells(position)
    values = pc.unique(cells)
    if not 2 <= len(values) <= len(table) / 2 or "" in values.to_pylist():
        return False
    if position < mz:
        # Peaks may be numbered afresh in each of several lists.
        numbers, masses = (column.values for column in table.numbers(position, mz))
        return bool(np.mean((np.diff(numbers) == 1) & (np.diff(masses) > 0)) < 0.7)
    # After the masses it is usually a flag or a score, unless the masses start again with it.
    changes = pc.not_equal(cells[1:], cells[:-1]).to_numpy()
    restarts = np.diff(table.numbers(mz)[0].values) < 0
    return np.array_equal(changes, restarts)


def _unnamed_columns(table: Table) -> PeakColumns:
    """Take the first two filled columns of a table without a header, if they look like peaks."""
    leftmost = range(min(table.widths.max(), 32))
    filled = (i for i in leftmost if pc.max(pc.binary_length(table.cells(i))).as_py())
    mz, intensity, extra = (next(filled, None) for _ in range(3))
    if mz is None:
        raise table.error(0, "no header, and the first columns are empty; remove them")
    parsed = table.numbers(mz) if intensity is None else table.numbers(mz, intensity)
    first = parsed[0].values
    second = None if intensity is None else parsed[1].values
    doubt = _doubt(first[~np.isnan(first)], second, more_columns=extra is not None)
    if not doubt and _starts_with_precursor(table):
        doubt = "the first row looks like a PKL precursor"
    if not doubt and _may_be_matrix(table, mz):
        doubt = "this may be a matrix with a column for each mass"
    if doubt:
        cause = f"no header, and {doubt}; if these are peaks, add a header such as 'mz,intensity'"
        raise table.error(0, cause)
    if table.title:
        cause = f"no header, so the lines above, from {quote(table.title)}, are taken as a title"
        warn(table.source, cause, int(table.lines[0]))
    if extra is not None:
        remark(table.source, "no header, so the first two columns are read as m/z and intensity")
    return PeakColumns(mz, intensity)


def _may_be_matrix(table: Table, mz: int) -> bool:
    """Whether there are many columns, and none is sorted, as one of a peak list's would be."""
    width = int(table.widths.min())
    if not _FEW_PROPERTIES < width - mz <= _MOST_PROPERTIES:
        return width - mz > _MOST_PROPERTIES
    columns = table.numbers(*range(mz, width))
    numeric = (column.values for column in columns if not np.isnan(column.values).all())
    return not any(rises(values) or rises(-values) for values in numeric)


def _starts_with_precursor(table: Table) -> bool:
    """Whether the first row alone has a third cell, and that could be a charge."""
    only_first = len(table) > 1 and table.widths[0] == 3 and (table.widths[1:3] == 2).all()
    return bool(only_first and table.cells(2)[0].as_py().isdigit())


def _doubt(first: np.ndarray, second: np.ndarray | None, more_columns: bool) -> str:
    """Why the first column may not be masses, or ""."""
    if not len(first):
        return ""  # the bad cell is reported with its line
    whole = (first % 1 == 0).all()
    if not 1 < np.median(first.clip(0, MAX_MZ)) < MAX_MZ:  # a sum of huge numbers would overflow
        return "the first column is out of the range of masses"
    # Spectra that follow one another may share their masses, but those rise within each.
    if 2 * len(np.unique(first)) <= len(first) and np.mean(np.diff(first) > 0) < 0.75:
        return "the first column repeats its values"
    if more_columns and (whole or len(first) == 1):
        return "there are more than two columns"
    if whole and len(first) > _FEW_ROWS:
        steps = np.diff(first)
        if (steps < 0).any() or (first[0] <= 1 and (steps == 1).all()):
            return "the first column looks like counts, not masses"
    if whole and first[0] <= 1 and second is not None and (second % 1 > 0).any():
        return "the first column looks like row numbers"
    return ""
