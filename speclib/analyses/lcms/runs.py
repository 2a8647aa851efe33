"""Read LC-MS runs from files, as features."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms.feature_tables import is_feature_table, read_features, run_name
from speclib.analyses.lcms.features import MIN_SCORE, Detection, Features, find_features
from speclib.errors import InputError, OnError, report
from speclib.ingest.files.folders import find_sources
from speclib.ingest.files.remarks import merged_warnings
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import warn
from speclib.ingest.reader import read_found
from speclib.picking.centroids import centroids
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance


def named_sources(inputs: Sequence[Path], on_error: OnError | None) -> list[tuple[str, Source]]:
    """Return each file with the name of its run. Files that share a name go by their paths."""
    sources = []
    for path in dict.fromkeys(inputs):
        for found in find_sources(path):
            if isinstance(found, Source):
                sources.append(found)
            elif isinstance(found, InputError):
                report(found, on_error)
            else:
                report(InputError(found.name, "this is no LC-MS run"), on_error)
    names = [run_name(source) for source in sources]
    counts = Counter(names)
    return [
        (name if counts[name] == 1 else source.path, source)
        for name, source in zip(names, sources, strict=True)
    ]


class Search(NamedTuple):
    """How to find the features of a run."""

    tolerance: Tolerance
    charge_method: str = "spacing"
    min_score: float = MIN_SCORE
    polarity: str | None = None  # of scans that state none


def detect(source: Source, search: Search, on_error: OnError | None) -> Detection:
    """Read the MS1 scans of a file, and return their features. Each polarity is searched apart."""
    scans = []
    signs = set()
    for spectrum in read_found([source], on_error, None):
        if spectrum.charge:
            signs.add(spectrum.charge > 0)
        if spectrum.retention_time is not None and spectrum.ms_level in (None, 1):
            centroided = Spectrum(*centroids(spectrum))
            scans.append(_Scan(spectrum.retention_time, spectrum.polarity, centroided))
    scans.sort(key=lambda scan: scan.time)
    by_polarity = _by_polarity(source, scans, search.polarity, all_negative=signs == {False})
    found = {name: _features_of(own, name, search) for name, own in by_polarity.items()}
    parts = [part for part in found.values() if part]
    if not parts:
        cause = "features need a run: three or more MS1 scans with different retention times"
        raise InputError(source.path, cause)
    for name in [name for name, part in found.items() if not part]:
        warn(source, f"its {name} scans are too few for features, and are left out")
    joined = Detection.joined(parts)
    return joined.take(joined.score >= search.min_score)


class _Scan(NamedTuple):
    time: float
    polarity: str | None
    peaks: Spectrum


def _by_polarity(
    source: Source, scans: list[_Scan], given: str | None, all_negative: bool
) -> dict[str, list[_Scan]]:
    """Return the scans of each polarity. `all_negative` is about the file's precursors' charges.

    A scan that states none has that of the other scans, else the given one, else the precursors'.
    """
    stated = {scan.polarity for scan in scans if scan.polarity}
    assumed = given or ("negative" if all_negative else "positive")
    if len(stated) == 1:
        (assumed,) = stated
    elif not (given or all_negative) and not all(scan.polarity for scan in scans):
        warn(
            source, "scans that state no polarity are taken as positive: see `features --polarity`"
        )
    if given and stated - {given}:
        other = min(stated - {given})
        warn(source, f"scans that say they are {other} are read so, whatever --polarity says")
    by_polarity = defaultdict(list)
    for scan in scans:
        by_polarity[scan.polarity or assumed].append(scan)
    return dict(sorted(by_polarity.items(), reverse=True))


def _features_of(scans: list[_Scan], polarity: str, search: Search) -> Detection | None:
    """Return the features in scans of one polarity, or None if the scans make no run."""
    times = np.array([scan.time for scan in scans], float)
    peaks = PeakLists.of([scan.peaks for scan in scans])
    peaks = peaks.keep((peaks.mz > 0) & (peaks.intensity > 0))
    if len(np.unique(times)) < 3 or not len(peaks.mz):
        return None
    found = find_features(peaks, times, search.tolerance, search.charge_method)
    sign = -1 if polarity == "negative" else 1
    return found._replace(features=found.features._replace(charge=sign * found.features.charge))


@merged_warnings()
def read_runs(
    inputs: Sequence[Path], tolerance: Tolerance, on_error: OnError | None
) -> dict[str, Features]:
    """Return the features of each run, in order of name. A file holds either scans or features."""
    runs: dict[str, Features] = {}
    for name, source in named_sources(inputs, on_error):
        try:
            if is_feature_table(source):
                found = read_features(source, name)
            else:
                found = {name: detect(source, Search(tolerance), on_error).features}
            if not all(len(run.mz) for run in found.values()):
                raise InputError(source.path, "no features were found in it; try a wider tolerance")
            if twice := found.keys() & runs.keys():
                raise InputError(source.path, f"another file has the run {min(twice)!r} too")
            runs |= found
        except InputError as error:
            report(error, on_error)
    return dict(sorted(runs.items()))
