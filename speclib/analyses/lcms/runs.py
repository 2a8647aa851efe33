"""Read LC-MS runs from files, as features."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from speclib.analyses.lcms.feature_tables import is_feature_table, read_features, run_name
from speclib.analyses.lcms.features import Detection, Features, find_features
from speclib.errors import InputError, OnError, report
from speclib.ingest.files.folders import find_sources
from speclib.ingest.files.remarks import merged_warnings
from speclib.ingest.files.source import Source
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


def detect(
    source: Source, tolerance: Tolerance, charge_method: str, on_error: OnError | None
) -> Detection:
    """Read the MS1 scans of a file, and return their features."""
    scans = [
        (spectrum.retention_time, Spectrum(*centroids(spectrum)))
        for spectrum in read_found([source], on_error, None)
        if spectrum.retention_time is not None and spectrum.ms_level in (None, 1)
    ]
    scans.sort(key=lambda scan: scan[0])
    peaks = PeakLists.of([scan for _, scan in scans])
    if len(scans) < 3 or not (peaks.mz > 0).any():
        cause = "features need a run: three or more MS1 scans with retention times"
        raise InputError(source.path, cause)
    times = np.array([time for time, _ in scans], float)
    return find_features(peaks.keep(peaks.mz > 0), times, tolerance, charge_method)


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
                found = {name: detect(source, tolerance, "spacing", on_error).features}
            if not all(len(run.mz) for run in found.values()):
                raise InputError(source.path, "no features were found in it; try a wider tolerance")
            if twice := found.keys() & runs.keys():
                raise InputError(source.path, f"another file has the run {min(twice)!r} too")
            runs |= found
        except InputError as error:
            report(error, on_error)
    return dict(sorted(runs.items()))
