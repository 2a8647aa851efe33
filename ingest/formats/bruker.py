"""Bruker flex spots: a fid with its acqu, and the peaklist.xml of flexAnalysis."""

import re
from collections.abc import Iterator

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
_NUMBERS = r"((?:\s+[-+0-9.][-+0-9.eE]*)*)"

Parameters = dict[str, str]


def read_spot(spot: Spot) -> Iterator[Spectrum | InputError]:
    """The profile. The peak list stands in for one that is absent or cannot be read."""
    if spot.fid:
        try:
            yield _profile(spot.name, spot.fid, spot.acqu)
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
        yield from read_peak_list(spot.peak_list, spot.name, precursor)


def read_peak_list(
    source: Source, name: str = "", precursor: float | None = None
) -> Iterator[Spectrum | InputError]:
    rows = []
    for peak in elements(source, ("pk",)):
        rows.append(_peak(source, peak))
        if len(rows) > MAX_POINTS:
            raise InputError(source.path, TOO_MANY_POINTS)
    mz, height, clear = np.array(rows, dtype=float).reshape(-1, 3).T
    try:
        yield Spectrum(
            mz,
            None if np.isnan(height).any() else height,
            name or source.stem,
            source=source.path,
            kind="centroid",
            ms_level=2 if precursor else 1,
            precursor_mz=precursor,
            signal_to_noise=None if np.isnan(clear).any() else clear,
        )
    except ValueError as error:
        raise InputError(source.path, str(error)) from None


def _peak(source: Source, peak: Element) -> list[float | None]:
    values = [parse_number(peak.first(tag).text) for tag in ("mass", "absi", "s2n")]
    if values[0] is None or values[0] < 0:
        raise InputError(source.path, "this peak has no <mass>", peak.line)
    return values


def _profile(name: str, fid: Source, acqu: Source | None) -> Spectrum:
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
    content = fid.content(4 * MAX_POINTS + 1024)
    if len(content) < 4 * points:
        cause = f"it is cut short: it holds {len(content) // 4:,} of {points:,} points"
        raise InputError(fid.path, cause)
    kind = ">i4" if parameters.get("BYTORDA") == "1" else "<i4"
    intensity = np.frombuffer(content, kind, points)[mz > 0]
    return Spectrum(mz[mz > 0], intensity, name, source=fid.path, kind="profile", ms_level=1)


def _parameters(acqu: Source) -> Parameters:
    """JCAMP-DX: each `##$NAME= value` runs to the next."""
    records = (part.partition("=") for part in ("\n" + text.whole(acqu, _MAX_ACQU)).split("\n##"))
    return {name.lstrip("$"): value.partition("\n$$")[0].strip() for name, _, value in records}


def _number(parameters: Parameters, name: str) -> float:
    value = parse_number(parameters.get(name, ""))
    if value is None:
        raise ValueError(f"it has no number for {name}, so it is not a whole flex acqu file")
    return value


def _is_lift(parameters: Parameters) -> bool:
    kind, timed, *both = (
        parse_number(parameters.get(name, "")) for name in ("SPType", "TLift", "Lift1", "Lift2")
    )
    return bool(kind or timed or all(both))


def _lift_precursor(parameters: Parameters) -> float | None:
    return parse_number(parameters.get("Parent", "")) if _is_lift(parameters) else None


def _masses(parameters: Parameters, points: int, acqu: Source) -> np.ndarray:
    """Solve time = ML2 + sqrt(1e12 / ML1) u + ML3 u^2 + cubic u^3, where u^2 = m/z + offset.

    Points from before the ions left get no positive mass.
    """
    if _is_lift(parameters):
        raise ValueError("its LIFT or PSD calibration is not reproduced; export it as mzML")
    ml2, ml1, ml3, cubic, offset = _constants(parameters, acqu)
    with np.errstate(all="ignore"):
        flight = _number(parameters, "DELAY") + _number(parameters, "DW") * np.arange(points) - ml2
        linear = np.sqrt(1e12 / np.float64(ml1))
        u = 2 * flight / (linear + np.sqrt(linear**2 + 4 * ml3 * flight))
        for _ in range(8 if cubic else 0):  # Newton's method
            miss = u * (linear + u * (ml3 + u * cubic)) - flight
            u -= miss / (linear + u * (2 * ml3 + 3 * u * cubic))
        mz = np.where(u > 0, _with_hpc(u * u - offset, parameters), 0)
    if (
        not (np.isfinite(u) & np.isfinite(mz)).all()
        or not 0 < mz[-1] <= mz.max() <= MAX_MZ
        or (np.diff(u) <= 0).any()
    ):
        raise ValueError("its calibration constants give no rising masses")
    return mz


def _constants(parameters: Parameters, acqu: Source) -> list[float]:
    """A cubic calibration lies in NTBCal alone, and leaves ML1 to ML3 thousands of ppm off."""
    block = re.search(rf"(\w*)CalibrationConstants{_NUMBERS}", parameters.get("NTBCal", "")[:9999])
    if not block or block[1].endswith("CTOF"):
        return [*(_number(parameters, name) for name in ("ML2", "ML1", "ML3")), 0.0, 0.0]
    constants = list(map(float, block[2].split()[2:7]))
    if not block[1].endswith("CTOF2") or len(constants) < 5:
        raise ValueError(f"its calibration ({block[1]}) is not reproduced; export it as mzML")
    cause = "its cubic calibration (CTOF2) is applied by a formula that Bruker has not published"
    text.warn(acqu, f"{cause}; check a known mass")
    return constants


def _with_hpc(mz: np.ndarray, parameters: Parameters) -> np.ndarray:
    """High-precision calibration subtracts a polynomial, which fades out beyond two masses."""
    if parameters.get("HPClUse") != "yes" or not parse_number(parameters.get("HPClOrd", "")):
        return mz
    found = re.search(rf"VectorDouble\s+(\d+){_NUMBERS}", parameters.get("HPCStr", "")[:9999])
    if not found or not 0 < int(found[1]) == len(found[2].split()):
        raise ValueError("its HPC calibration has no readable coefficients; export it as mzML")
    inside = np.clip(mz, _number(parameters, "HPClBLo"), _number(parameters, "HPClBHi"))
    correction = np.polyval(list(map(float, found[2].split()))[::-1], inside)
    return mz - correction * np.exp(-((mz - inside) ** 2))
