"""Bruker flex spots: a fid with its acqu, and the peaklist.xml of flexAnalysis."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.bruker_spots import Spot
from speclib.ingest.files.markup import Element, elements
from speclib.ingest.files.source import Source
from speclib.ingest.formats.peaks import MAX_POINTS, TOO_MANY_POINTS
from speclib.ingest.formats.records import parse_number
from speclib.spectra.spectrum import MAX_MZ, Spectrum

_MAX_ACQU = 4 << 20
_MAX_MISSING = 8  # points. Some instruments write fewer than TD says, but a cut file lacks more.
_NUMBERS = r"((?:\s+[-+0-9.][-+0-9.eE]*)*)"

Parameters = dict[str, str]


class _Calibration(NamedTuple):
    """The constants that turn a time of flight into a mass. `_masses` has the formula."""

    ml2: float
    ml1: float
    ml3: float
    cubic: float = 0.0
    offset: float = 0.0


def read_spot(spot: Spot) -> Iterator[Spectrum | InputError]:
    """Yield the spot's profile or, if that is absent or cannot be read, its peak list."""
    if spot.fid:
        try:
            yield _profile(spot.name, spot.fid, spot.acqu, spot.sample)
            return
        except InputError as error:
            if spot.peak_list is None:
                raise
            text.warn(spot.fid, f"its peak list is read instead, as {error.cause}")
    if spot.peak_list:
        try:
            precursor = _lift_precursor(_parameters(spot.acqu)) if spot.acqu else None
        except InputError:
            precursor = None
        yield from read_peak_list(spot.peak_list, spot.name, precursor, spot.sample)


def read_peak_list(
    source: Source, name: str = "", precursor: float | None = None, sample: str | None = None
) -> Iterator[Spectrum | InputError]:
    """Yield the one spectrum of a peaklist.xml."""
    rows = []
    for peak in elements(source, ("pk",)):
        rows.append(_peak(source, peak))
        if len(rows) > MAX_POINTS:
            raise InputError(source.path, TOO_MANY_POINTS)
    mz, height, signal_to_noise = np.array(rows, dtype=float).reshape(-1, 3).T
    try:
        yield Spectrum(
            mz,
            None if np.isnan(height).any() else height,
            name or source.stem,
            source=source.path,
            kind="centroid",
            ms_level=2 if precursor else 1,
            precursor_mz=precursor,
            sample=sample,
            signal_to_noise=None if np.isnan(signal_to_noise).any() else signal_to_noise,
        )
    except ValueError as error:
        raise InputError(source.path, str(error)) from None


def _peak(source: Source, peak: Element) -> tuple[float, float | None, float | None]:
    mass, height, signal_to_noise = (
        parse_number(peak.first(tag).text) for tag in ("mass", "absi", "s2n")
    )
    if mass is None or mass < 0:
        raise InputError(source.path, "this peak has no <mass>", peak.line)
    return mass, height, signal_to_noise


def _profile(name: str, fid: Source, acqu: Source | None, sample: str | None) -> Spectrum:
    if acqu is None:
        raise InputError(fid.path, "there is no acqu file beside it, to give its masses")
    parameters = _parameters(acqu)
    try:
        points = int(_number(parameters, "TD"))
        if not 0 < points <= MAX_POINTS:
            raise ValueError(TOO_MANY_POINTS if points > 0 else "TD gives no points")
        mz = _masses(parameters, points, acqu)
    except ValueError as error:
        raise InputError(acqu.path, str(error)) from None
    intensity = _intensities(fid, points, big_endian=parameters.get("BYTORDA") == "1")
    mz = mz[: len(intensity)]
    kept = mz > 0
    return Spectrum(
        mz[kept], intensity[kept], name, source=fid.path, kind="profile", ms_level=1, sample=sample
    )


def _intensities(fid: Source, points: int, big_endian: bool) -> np.ndarray:
    """Return the intensities of the first `points` times, of which the last few may be missing."""
    content = fid.content(4 * MAX_POINTS + 1024)
    held = min(points, len(content) // 4)
    cause = f"it holds {held:,} of {points:,} points"
    if not held or points - held > _MAX_MISSING:
        raise InputError(fid.path, f"it is cut short: {cause}")
    if held < points:
        text.warn(fid, f"{cause}, so the spectrum ends that much earlier")
    return np.frombuffer(content, ">i4" if big_endian else "<i4", held)


def _parameters(acqu: Source) -> Parameters:
    """Read an acqu file. It is JCAMP-DX: each `##$NAME= value` runs up to the next."""
    parameters = {}
    for record in ("\n" + text.whole(acqu, _MAX_ACQU)).split("\n##"):
        name, _, value = record.partition("=")
        without_comment = value.partition("\n$$")[0]
        parameters[name.lstrip("$")] = without_comment.strip()
    return parameters


def _number(parameters: Parameters, name: str) -> float:
    value = parse_number(parameters.get(name, ""))
    if value is None:
        raise ValueError(f"it has no number for {name}, so it is not a whole flex acqu file")
    return value


def _is_lift(parameters: Parameters) -> bool:
    """Whether the spectrum is of fragments, from LIFT or post-source decay (PSD)."""

    def is_set(name: str) -> bool:
        return bool(parse_number(parameters.get(name, "")))

    return is_set("SPType") or is_set("TLift") or (is_set("Lift1") and is_set("Lift2"))


def _lift_precursor(parameters: Parameters) -> float | None:
    return parse_number(parameters.get("Parent", "")) if _is_lift(parameters) else None


def _masses(parameters: Parameters, points: int, acqu: Source) -> np.ndarray:
    """Return the m/z of each point. Points from before the ions left get no positive mass.

    Point i has the time DELAY + DW i. With root^2 = m/z + offset, the calibration says that

        time = ML2 + sqrt(1e12 / ML1) root + ML3 root^2 + cubic root^3
    """
    if _is_lift(parameters):
        raise ValueError("its LIFT or PSD calibration is not reproduced; export it as mzML")
    calibration = _calibration(parameters, acqu)
    with np.errstate(all="ignore"):
        times = _number(parameters, "DELAY") + _number(parameters, "DW") * np.arange(points)
        root = _root_of_mass(times, calibration)
        mz = np.where(root > 0, _with_hpc(root * root - calibration.offset, parameters), 0)
    if (
        not (np.isfinite(root) & np.isfinite(mz)).all()
        or not 0 < mz[-1] <= mz.max() <= MAX_MZ
        or (np.diff(root) <= 0).any()
    ):
        raise ValueError("its calibration constants give no rising masses")
    return mz


def _root_of_mass(times: np.ndarray, calibration: _Calibration) -> np.ndarray:
    """Solve the quadratic exactly, then take in any cubic term by Newton's method."""
    flight = times - calibration.ml2
    linear = np.sqrt(1e12 / np.float64(calibration.ml1))
    square = calibration.ml3
    cubic = calibration.cubic
    root = 2 * flight / (linear + np.sqrt(linear**2 + 4 * square * flight))
    if cubic:
        for _ in range(8):
            miss = root * (linear + root * (square + root * cubic)) - flight
            root -= miss / (linear + root * (2 * square + 3 * root * cubic))
    return root


def _calibration(parameters: Parameters, acqu: Source) -> _Calibration:
    """Read the constants from ML1 to ML3 or, for a cubic calibration, from NTBCal.

    Only NTBCal holds a cubic calibration. ML1 to ML3 are then thousands of ppm off.
    """
    block = re.search(rf"(\w*)CalibrationConstants{_NUMBERS}", parameters.get("NTBCal", "")[:9999])
    if not block or block[1].endswith("CTOF"):
        return _Calibration(*(_number(parameters, name) for name in ("ML2", "ML1", "ML3")))
    kind, numbers = block.groups()
    constants = [float(number) for number in numbers.split()[2:7]]
    if not kind.endswith("CTOF2") or len(constants) < 5:
        raise ValueError(f"its calibration ({kind}) is not reproduced; export it as mzML")
    cause = "its cubic calibration (CTOF2) is applied by a formula that Bruker has not published"
    text.warn(acqu, f"{cause}; check a known mass")
    return _Calibration(*constants)


def _with_hpc(mz: np.ndarray, parameters: Parameters) -> np.ndarray:
    """Apply high-precision calibration (HPC), if the file has it.

    It subtracts a polynomial between two masses, and the correction fades out beyond them.
    """
    if parameters.get("HPClUse") != "yes" or not parse_number(parameters.get("HPClOrd", "")):
        return mz
    found = re.search(rf"VectorDouble\s+(\d+){_NUMBERS}", parameters.get("HPCStr", "")[:9999])
    if not found or not 0 < int(found[1]) == len(found[2].split()):
        raise ValueError("its HPC calibration has no readable coefficients; export it as mzML")
    inside = np.clip(mz, _number(parameters, "HPClBLo"), _number(parameters, "HPClBHi"))
    coefficients = [float(number) for number in found[2].split()]  # the constant comes first
    correction = np.polyval(coefficients[::-1], inside)
    return mz - correction * np.exp(-((mz - inside) ** 2))
