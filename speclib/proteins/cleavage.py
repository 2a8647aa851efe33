"""Where peptides start and stop, given the bonds that are cut in a row of proteins."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from speclib.spectra.peaklists import offsets_of

_LONGEST = 110  # residues; even so many glycines are too heavy to be searched


class Spans(NamedTuple):
    start: np.ndarray
    stop: np.ndarray
    missed: np.ndarray
    specific: np.ndarray  # whether each end is a cut or an end of the protein


def cleave(
    cuts: np.ndarray, gap: np.ndarray, methionine: np.ndarray, most_missed: int, most_semi: int
) -> Spans:
    """Return each peptide once.

    The arrays mark the positions that follow a cut, lie between proteins, or hold a methionine.
    Semi-specific peptides have up to `most_semi` missed cleavages, so -1 gives none of them.
    """
    first = np.roll(gap, 1)
    edges = np.flatnonzero(cuts | gap | first).astype(np.int32)
    gaps_below = offsets_of(gap[edges])
    parts = []
    for missed in range(most_missed + 1):
        left = np.arange(max(0, len(edges) - missed - 1))
        left = left[gaps_below[left + missed + 1] == gaps_below[left]]
        start, stop = edges[left], edges[left + missed + 1]
        # Cells remove most initiator methionines.
        trimmed = first[start] & methionine[start] & ~cuts[start + 1] & (stop > start + 1)
        parts.append(_spans(start, stop, missed, True))
        parts.append(_spans(start[trimmed] + 1, stop[trimmed], missed, True))
        if missed <= most_semi:
            ragged = _semi_specific(edges, left, missed, trimmed)
            parts += [_spans(start, stop, missed, False) for start, stop in ragged]
    return Spans(*map(np.concatenate, zip(*parts, strict=True)))


def _spans(start: np.ndarray, stop: np.ndarray, missed: int, specific: bool) -> Spans:
    return Spans(start, stop, np.full(len(start), missed, np.int8), np.full(len(start), specific))


def _semi_specific(
    edges: np.ndarray, left: np.ndarray, missed: int, trimmed: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the starts and stops of the peptides at `edges[left]`, shortened from either end.

    An end moves in only as far as the next site. What is shorter has fewer missed cleavages, and
    comes from another peptide.
    """
    start, stop = edges[left], edges[left + missed + 1]
    first_site, last_site = edges[left + 1], edges[left + missed]
    row, moved = _between(np.maximum(start + trimmed, stop - _LONGEST), first_site)
    yield moved, stop[row]
    for begin, which in ((start, slice(None)), (start[trimmed] + 1, trimmed)):
        low = np.maximum(begin, last_site[which])
        row, moved = _between(low, np.minimum(stop[which], begin + _LONGEST))
        yield begin[row], moved


def _between(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each whole number strictly between each `low` and `high`, after the row it is from."""
    counts = np.maximum(high - low - 1, 0)
    row = np.repeat(np.arange(len(low)), counts)
    return row, (low[row] + 1 + np.arange(len(row)) - offsets_of(counts)[row]).astype(np.int32)
