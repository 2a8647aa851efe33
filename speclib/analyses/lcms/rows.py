"""Features and their alignment, from files."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from speclib.analyses.lcms import alignment, decomposition
from speclib.analyses.lcms.feature_tables import is_feature_table, read_features, run_name
from speclib.analyses.lcms.features import Detection, Features, find_features
from speclib.chemistry.isotopes import ELEMENTS, MONOISOTOPIC
from speclib.chemistry.residues import PROTON
from speclib.errors import InputError, OnError, SettingError, SpeclibError, report
from speclib.figures import draw
from speclib.ingest.files.folders import find_sources
from speclib.ingest.files.source import Source
from speclib.ingest.reader import read_found
from speclib.picking.centroids import centroids
from speclib.picking.envelopes import CHARGE_METHODS
from speclib.rows import Rows
from speclib.schema.results import columns_of
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance


def _sources(inputs: Sequence[Path], on_error: OnError | None) -> list[tuple[str, Source]]:
    """Each file with its run's name: its path, if another file has the same name."""
    sources = []
    for found in (found for path in dict.fromkeys(inputs) for found in find_sources(path)):
        if isinstance(found, Source):
            sources.append(found)
        elif isinstance(found, InputError):
            report(found, on_error)
        else:
            report(InputError(found.name, "this is no LC-MS run"), on_error)
    stems = Counter(map(run_name, sources))
    return [(run_name(x) if stems[run_name(x)] == 1 else x.path, x) for x in sources]


def _detect(
    source: Source, tolerance: Tolerance, charge_method: str, on_error: OnError | None
) -> Detection:
    spectra = read_found([source], on_error, None)
    scans = [
        (s.retention_time, Spectrum(*centroids(s)))
        for s in spectra
        if s.retention_time is not None and s.ms_level in (None, 1)
    ]
    scans.sort(key=lambda scan: scan[0])
    peaks = PeakLists.of([scan for _, scan in scans])
    if len(scans) < 3 or not (peaks.mz > 0).any():
        raise InputError(
            source.path, "features need a run: three or more MS1 scans with retention times"
        )
    return find_features(
        peaks.keep(peaks.mz > 0),
        np.array([time for time, _ in scans], float),
        tolerance,
        charge_method,
    )


def features(
    inputs: Sequence[Path], tolerance: Tolerance, charge_method: str, on_error: OnError | None
) -> Rows:
    if charge_method not in CHARGE_METHODS:
        raise SettingError(f"the charge method is one of {', '.join(CHARGE_METHODS)}")
    rows = []
    for name, source in _sources(inputs, on_error):
        try:
            found, first, last, quality, threshold = _detect(
                source, tolerance, charge_method, on_error
            )
        except InputError as error:
            report(error, on_error)
            continue
        mass = (found.mz - PROTON) * found.charge
        columns = (found.mz, found.charge, found.intensity, found.rt, mass, first, last, quality)
        rows += [
            (name, *row, threshold) for row in zip(*(c.tolist() for c in columns), strict=True)
        ]
    result = Rows(columns_of("features"), rows)
    return result.drawn_by(partial(draw, "analyses.lcms.figures.features", result))


def _runs(
    inputs: Sequence[Path], tolerance: Tolerance, on_error: OnError | None
) -> dict[str, Features]:
    runs: dict[str, Features] = {}
    for name, source in _sources(inputs, on_error):
        try:
            if is_feature_table(source):
                found = read_features(source, name)
            else:
                found = {name: _detect(source, tolerance, "spacing", on_error).features}
            if not all(len(run.mz) for run in found.values()):
                raise InputError(source.path, "no features were found in it; try a wider tolerance")
            if twice := found.keys() & runs.keys():
                raise InputError(source.path, f"another file has the run {min(twice)!r} too")
            runs |= found
        except InputError as error:
            report(error, on_error)
    if len(runs) < 2:
        raise SpeclibError(
            f"alignment needs two or more runs, and there is {'one' if runs else 'none'}."
        )
    return dict(sorted(runs.items()))


def align(
    inputs: Sequence[Path],
    tolerance: Tolerance,
    reach: float,
    show: str,
    seed: int,
    on_error: OnError | None,
) -> Rows:
    if show not in ("members", "matrix", "corrections") or not reach > 0:
        raise SettingError("show members, matrix or corrections, and give a positive rt tolerance")
    runs = _runs(inputs, tolerance, on_error)
    names, every = list(runs), Features(*map(np.concatenate, zip(*runs.values(), strict=True)))
    try:
        found = alignment.align(list(runs.values()), tolerance, reach, seed)
    except alignment.Unrelated as error:
        a, b = (names[place] for place in error.args)
        raise SpeclibError(
            f"the runs {a} and {b} have nothing in common within {tolerance} and {reach:g} s."
        ) from None
    except ValueError as error:
        raise SettingError(str(error)) from None
    members = _members(runs, every, found)
    figure = partial(draw, "analyses.lcms.figures.drifts", members)
    if show == "corrections":
        return _corrections(names, found.corrections).drawn_by(figure)
    return (members if show == "members" else _matrix(runs, every, found)).drawn_by(figure)


def _owners(runs: dict[str, Features]) -> np.ndarray:
    return np.repeat(np.arange(len(runs)), [len(run.mz) for run in runs.values()])


def _members(runs: dict[str, Features], every: Features, found: alignment.Alignment) -> Rows:
    owner, order = _owners(runs), np.argsort(found.group, kind="stable")
    places = np.array(list(runs))[owner], np.arange(len(owner)) - np.searchsorted(owner, owner)
    columns = (found.group, *places, every.mz, every.rt, every.intensity, every.charge, found.rt)
    rows = zip(*(column[order].tolist() for column in columns), strict=True)
    return Rows(columns_of("feature_groups"), rows)


def _matrix(runs: dict[str, Features], every: Features, found: alignment.Alignment) -> Rows:
    place, cells = found.group - 1, np.full((found.group.max(), len(runs)), None)
    cells[place, _owners(runs)] = every.intensity
    means = (np.bincount(place, x) / np.bincount(place) for x in (every.mz, every.charge, found.rt))
    each = enumerate(zip(*(column.tolist() for column in (*means, cells)), strict=True), 1)
    rows = ((number, mz, round(z), rt, *row) for number, (mz, z, rt, row) in each)
    return Rows(("group", "mz", "charge", "rt", *runs), rows)


def _corrections(names: list[str], corrections: list[alignment.Correction]) -> Rows:
    columns = (name + end for name in ("offset", "slope") for end in ("", "_low", "_high"))
    rows = (
        (name, *line.offset.tolist(), *line.slope.tolist(), line.pairs)
        for name, line in zip(names, corrections, strict=True)
    )
    return Rows(("run", *columns, "pairs"), rows)


def decompose(mass: float, tolerance: Tolerance, peptide_like: bool) -> Rows:
    atoms = decomposition.decompose(
        mass, float(tolerance.width(np.array([mass], float))[0]), peptide_like
    )
    masses = atoms @ MONOISOTOPIC
    rows = (
        (
            "".join(
                f"{x}{n if n > 1 else ''}" for x, n in zip(ELEMENTS, atoms[k], strict=True) if n
            ),
            float(masses[k]),
            float(mass / masses[k] - 1) * 1e6,
        )
        for k in np.argsort(np.abs(masses - mass), kind="stable")
    )
    return Rows(("formula", "mass", "error_ppm"), rows)
