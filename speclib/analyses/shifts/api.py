"""The public functions. Each imports its work when called, to keep `speclib --help` quick."""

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
) -> Rows:
    """The strongest mass shifts of each spectrum, of all `together`, or of a library.

    With a `shift`, the peaks that carry it, or its `chromatogram`. With `series`, every delay.
    """
    from speclib.analyses.shifts import rows as found
    from speclib.schema.store import is_library

    if top < 1 or not 2 <= max_shift <= 5000 or (shift is None and (peptide or chromatogram)):
        raise SettingError(
            "top is at least 1, max-shift 2 to 5000, and a peptide or a chromatogram needs a shift"
        )
    given = [inputs] if isinstance(inputs, Spectrum | str | Path) else list(inputs)  # type: ignore[arg-type]
    libraries = [Path(x) for x in given if not isinstance(x, Spectrum) and is_library(Path(x))]

    def every() -> Iterator[Spectrum]:
        yield from spectra(
            [x for x in given if isinstance(x, Spectrum) or Path(x) not in libraries], on_error
        )
        for library in libraries:
            yield from found.spectra_in(library)

    width, other = (
        Tolerance.parse(tolerance),
        None if against is None else next(spectra(against, None)),
    )
    if shift is not None:
        return (
            found.chromatogram(every(), shift, width)
            if chromatogram
            else found.convolution_map(every(), shift, width, peptide)
        )
    if series:
        return found.delay_series(every(), other, width, max_shift)
    return found.strongest(every(), other, width, max_shift, top, together or bool(libraries))
