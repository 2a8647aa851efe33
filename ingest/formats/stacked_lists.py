"""Lists that follow one another in the same columns."""

import io
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from speclib.ingest.files import text
from speclib.ingest.files.text import warn
from speclib.ingest.formats.peak_columns import MZ
from speclib.ingest.formats.peak_headings import rises
from speclib.ingest.tables.layout import is_comment, split
from speclib.ingest.tables.parameter_lines import parameter_of
from speclib.ingest.tables.table import ParquetTable, Table
from speclib.picking.sampling import MIN_GRID, is_long_grid

_LEAST_PEAKS = 3  # in a typical list
_LEAST_RUN = 5  # rising masses, which seldom come by chance in a list that is sorted by height
_MAIN_SHARE = 0.8  # of the peaks; beside a part with more, the others may be additions to it
_CAPTION = re.compile(r"(?i)[\s#>;!\"]*(?:(?:name|title|spectrum|sample)\s*[:=,;\t])?(.*)")
_WORDS = re.compile(r"[>\[]|# |[^\W\d]")


def stacked_lists(
    table: Table, rows: np.ndarray, mz: np.ndarray, intensity: np.ndarray, title: str
) -> list[tuple[str, np.ndarray]]:
    """Return each list's name and rows. `mz` and `intensity` have a value for all of the table.

    A list ends where the masses start again after an empty line, a comment, a title or a header.
    """
    points = rows[~np.isnan(mz[rows])]
    falls = np.diff(mz[points]) < 0
    if not falls.any():
        return [(title, rows)]
    breaks = np.flatnonzero(np.diff(table.lines[points]) > 1) + 1
    if isinstance(table, ParquetTable) or 2 * len(breaks) >= len(points):
        breaks = breaks[:0]
    masses, heights = mz[points], intensity[points]
    captions = _without_header(table, _captions(table, points, breaks)) if len(breaks) else {}
    starts = _starts(masses, heights, breaks, captions)
    is_titled = captions.keys() >= {0, *starts}
    is_unsure = bool(starts) and not (is_titled and _all_alike(captions))
    is_unsure = is_unsure and _may_be_one(masses, starts)
    doubtful = None
    if is_unsure and not is_titled:
        doubtful, starts = starts[0], []
    starts = starts or _trace_starts(masses)
    if not starts:
        if doubtful := doubtful or doubtful_start(masses, heights, breaks):
            cause = "the masses start again, but are read as one list; if another list starts here"
            advice = "put a line such as '# spectrum 2' above each"
            warn(table.source, f"{cause}, {advice}", int(table.lines[points[doubtful]]))
        return [(title, rows)]
    names = _names([captions.get(start, []) for start in (0, *starts)])
    if not names or is_unsure:
        names = names or [f"{title}:{index + 1}" for index in range(len(starts) + 1)]
        cause = f"the masses start again, so the file is read as {len(names)} spectra"
        warn(table.source, cause, int(table.lines[points[starts[0]]]))
    return list(zip(names, _divide(table, rows, points, starts), strict=True))


def _captions(table: Table, points: np.ndarray, breaks: np.ndarray) -> dict[int, list[str]]:
    """Return the lines of text above the first point, and above each point after a break."""
    lines = table.lines[points]
    owners = {
        number: int(start)
        for start in (0, *breaks)
        for number in range(
            max(lines[start - 1] + 1 if start else 1, lines[start] - 50), lines[start]
        )
    }
    captions: dict[int, list[str]] = {}
    last = max(owners, default=0)
    for number, line in enumerate(_lines(table), 1):
        if number > last:
            break
        if number in owners and line.strip(' \t,;"#-=\n'):
            captions.setdefault(owners[number], []).append(line)
    return captions


def _without_header(table: Table, captions: dict[int, list[str]]) -> dict[int, list[str]]:
    """Drop a header that stands above the first list alone, since it is no title of that list."""
    separator = table.layout.separator if table.layout else ","
    later = (line for start, lines in captions.items() if start for line in lines)
    if not table.header or any(MZ.find(split(line, separator)) for line in later):
        return captions
    first = [line for line in captions.get(0, []) if not MZ.find(split(line, separator))]
    return {start: lines for start, lines in (captions | {0: first}).items() if lines}


def _lines(table: Table) -> Iterator[str]:
    """Yield the lines again, without the warnings that reading the table already gave."""
    rest = ""
    for piece in text.pieces(table.source):
        whole, end, rest = (rest + piece).rpartition("\n")
        yield from io.StringIO(whole + end)
    yield rest


def _starts(
    mz: np.ndarray, intensity: np.ndarray, breaks: np.ndarray, captions: dict[int, list[str]]
) -> list[int]:
    """Return the breaks at which a new list starts."""
    titled = [int(start) for start in breaks if start in captions]
    # Where the first list has a title or a header, one stands above each of the others.
    if titled and 0 in captions and _all_alike(captions) and not _by_height(intensity):
        return titled if _are_lists(mz, titled, least=1) else []
    falling = [int(start) for start in breaks if mz[start] < mz[start - 1]]
    if falling and all(map(rises, np.split(mz, falling))):
        least = 1 if captions.keys() >= {0, *falling} else _LEAST_PEAKS
        return falling if _are_lists(mz, falling, least) else []
    taller = [int(start) for start in breaks if intensity[start] > intensity[start - 1]]
    if taller and all(map(_by_height, np.split(intensity, taller))) and _are_lists(mz, taller):
        return taller
    return []


def _all_alike(captions: dict[int, list[str]]) -> bool:
    """Whether the lines just above the lists start alike, as "# well A1" and "# well B2" do."""
    found = (re.match(r"\W*[^\W\d]*", lines[-1]) for lines in captions.values())
    return len({one[0] for one in found if one}) == 1


def _by_height(intensity: np.ndarray) -> bool:
    return bool(np.ptp(intensity) > 0 and (rises(-intensity) or rises(intensity)))


def _are_lists(mz: np.ndarray, starts: list[int], least: int = _LEAST_PEAKS) -> bool:
    """Whether the parts are long enough to be lists, and some reach into the masses before them."""
    parts = np.split(mz, starts)
    sizes = sorted(map(len, parts))
    continued = rises(-mz) or all(one.max() < other.min() for one, other in pairwise(parts))
    return sizes[(len(sizes) - 1) // 2] >= least and not continued


def _may_be_one(mz: np.ndarray, starts: list[int]) -> bool:
    """Whether the parts may be one list: with a few peaks added, or its ranges out of order."""
    parts = sorted(np.split(mz, starts), key=np.min)
    are_apart = all(one.max() < other.min() for one, other in pairwise(parts))
    return are_apart or max(map(len, parts)) > _MAIN_SHARE * len(mz)


def _trace_starts(mz: np.ndarray) -> list[int]:
    """Return where traces start again. Unlike peak lists, they need nothing between them."""
    starts = (np.flatnonzero(np.diff(mz) < 0) + 1).tolist()
    is_long = len(mz) >= MIN_GRID * len(starts)
    return starts if is_long and all(map(is_long_grid, np.split(mz, starts))) else []


def doubtful_start(mz: np.ndarray, intensity: np.ndarray, breaks: np.ndarray) -> int | None:
    """Return where a second list may start. But one list, too, may be sorted in parts."""
    if _by_height(intensity):
        return None
    starts = (np.flatnonzero(np.diff(mz) < 0) + 1).tolist()
    if len(mz) < _LEAST_RUN * (len(starts) + 1):
        starts = breaks.tolist()
    return starts[0] if starts and _are_lists(mz, starts, _LEAST_RUN) else None


def _divide(
    table: Table, rows: np.ndarray, points: np.ndarray, starts: list[int]
) -> list[np.ndarray]:
    """Return each list's rows, without the titles and headers between the lists.

    Any other row without a mass stays with the list above it, to be reported there.
    """
    parts = np.split(rows, np.searchsorted(rows, points[starts]))
    for index, start in enumerate(starts):
        part = parts[index]
        between = part[part > points[start - 1]]
        titles = [row for row in between if _is_title(table.row(row))]
        parts[index] = np.setdiff1d(part, titles)
    return parts


def _is_title(cells: list[str]) -> bool:
    """Mascot's parameters are no title, since they may change what the masses mean."""
    line = " ".join(cells).strip()
    return bool(_WORDS.match(line)) and not parameter_of(line)


def _names(captions: list[list[str]]) -> list[str]:
    """Return the lists' names, from their comments if those will do, or else nothing."""
    comments = [[line for line in lines if is_comment(line)] for lines in captions]
    return _distinct(comments) or _distinct(captions)


def _distinct(captions: list[list[str]]) -> list[str]:
    """Return the first of the lines above the lists that tells them all apart, if any does."""
    for back in range(min(map(len, captions)), 0, -1):
        found = (_CAPTION.match(lines[-back]) for lines in captions)
        names = [" ".join(one[1].split()).strip(' ,;"') for one in found if one]
        if all(names) and len(set(names)) == len(names):
            return names
    return []
