"""The public function. It imports its work when called, to keep `speclib --help` quick."""

from collections.abc import Iterator
from pathlib import Path

from speclib.errors import OnError, SettingError
from speclib.inputs import File, Queries, spectra
from speclib.rows import Rows
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance


def shifts(
    inputs: Queries,
    *,
    top: int = 10,
    tolerance: str = "0.03Da",
    max_shift: float = 210,
    together: bool = False,
    against: File | Spectrum | None = None,
    series: bool = False,
    shift: str | float | None = None,
    peptide: str | None = None,
    chromatogram: bool = False,
    on_error: OnError | None = None,
    max_q: float = 0.05,
    ignore_precursor: bool = False,
) -> Rows:
    """Return the strongest mass shifts of each spectrum, of all `together`, or of a library.

    With a `shift`, return the peaks that carry it, or its `chromatogram`. With `series`, return
    the correlation at every delay. A shift, an ion or a site is named only if its q-value against
    decoy shifts is at most `max_q`. A site also needs a precursor that fits the `peptide`, unless
    there is none or you `ignore_precursor`.
    """
    from speclib.analyses.shifts import maps, reading, rows

    if top < 1 or not 2 <= max_shift <= 5000:
        raise SettingError("top is at least 1, and max-shift 2 to 5000")
    if shift is None and (peptide or chromatogram):
        asked = "a peptide" if peptide else "a chromatogram"
        raise SettingError(f"{asked} needs a shift to look for, such as --shift Phospho")
    if not 0 < max_q <= 1:
        raise SettingError(f"max-q must be over 0 and at most 1: {max_q}")
    others, libraries = _split_off_libraries(inputs)
    within = Tolerance.parse(tolerance)
    reference = None if against is None else next(spectra(against, None))

    def all_spectra() -> Iterator[Spectrum]:
        yield from spectra(others, on_error)
        for library in libraries:
            yield from reading.spectra_in(library)

    if shift is not None and chromatogram:
        return maps.chromatogram(all_spectra(), shift, within, max_q)
    if shift is not None:
        return maps.convolution_map(all_spectra(), shift, within, peptide, max_q, ignore_precursor)
    if series:
        return rows.delay_series(all_spectra(), reference, within, max_shift)
    summed = together or bool(libraries)
    return rows.strongest(all_spectra(), reference, within, max_shift, top, summed, max_q)


def _split_off_libraries(inputs: Queries) -> tuple[list[File | Spectrum], list[Path]]:
    """Return the inputs that are not libraries, and those that are."""
    from speclib.schema.store import is_library

    given = [inputs] if isinstance(inputs, Spectrum | str | Path) else list(inputs)  # type: ignore[arg-type]
    others: list[File | Spectrum] = []
    libraries = []
    for item in given:
        if not isinstance(item, Spectrum) and is_library(Path(item)):
            libraries.append(Path(item))
        else:
            others.append(item)
    return others, libraries
