"""The peaks that set one entry of a library of organisms apart from the others."""

from collections.abc import Mapping

import numpy as np

from speclib.rows import Rows
from speclib.schema.references import References
from speclib.settings import Settings
from speclib.taxa.lineages import common_ancestry
from speclib.taxa.markers.variants import VARIANTS

_USUAL = 0.75  # of an entry's spectra: a marker peak is in at least so many
_RARE = 0.25  # of a relative's spectra, and of the other entries: it is in at most so many
_COLUMNS = ("mz", "intensity", "occurrence", "in_relatives", "elsewhere", "marker")


def marker_peaks(
    references: References, entry: int, lineages: Mapping[str, str | None], settings: Settings
) -> Rows:
    """Return the entry's usual peaks that its nearest relatives, and most other entries, lack.

    Its nearest relatives share the most ancestors with it. Without lineages, all entries are.
    """
    peaks, occurrence = references.entries.peaks, references.entries.occurrence
    is_relative = _nearest_relatives(references, entry, lineages)
    order = np.argsort(peaks.mz)
    masses, owner, rows = peaks.mz[order], peaks.owner, []
    for peak in range(peaks.offsets[entry], peaks.offsets[entry + 1]):
        mz = float(peaks.mz[peak])
        width = float(settings.tolerance.width(np.array([mz]))[0])
        near = order[slice(*np.searchsorted(masses, [mz - width, mz + width]))]
        near = near[owner[near] != entry]
        in_relatives = float(occurrence[near[is_relative[owner[near]]]].max(initial=0))
        elsewhere = len(np.unique(owner[near[occurrence[near] >= 0.5]]))
        is_rare = in_relatives <= _RARE and elsewhere <= _RARE * (len(peaks) - 1)
        if occurrence[peak] >= _USUAL and is_rare:
            known = _collagen_marker(mz) if settings.emphasis == "collagen" else None
            height, share = float(peaks.intensity[peak]), float(occurrence[peak])
            rows.append((mz, height, share, in_relatives, elsewhere, known))
    return Rows(_COLUMNS, sorted(rows, key=lambda row: -row[1]))


def _nearest_relatives(
    references: References, entry: int, lineages: Mapping[str, str | None]
) -> np.ndarray:
    paths = [(lineages.get(label or "") or "").split(";") for label in references.label]
    own = tuple(filter(None, paths[entry]))
    shared = np.array([len(common_ancestry([own, tuple(path)])) for path in paths])
    shared[entry] = -1
    return shared == shared.max()


def _collagen_marker(mz: float) -> str | None:
    letters = [name for name, each in VARIANTS.items() if any(x.has_any([mz]) for x in each)]
    return " or ".join(letters) or None
