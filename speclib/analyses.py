"""The further analyses, in Python. The command line calls these same functions."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Any, ParamSpec

from speclib.errors import OnError, SettingError
from speclib.inputs import File, Files, Queries, paths, spectra
from speclib.rows import Rows
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance

__all__ = [
    "align",
    "decompose",
    "endopeptidases",
    "exopeptidases",
    "features",
    "quantify",
    "select",
    "shifts",
]

P = ParamSpec("P")


def _storable(analysis: Callable[P, Rows]) -> Callable[P, Rows]:
    """The rows remember how they were made, for the record of the job that stores them."""

    @wraps(analysis)
    def run(*arguments: P.args, **options: P.kwargs) -> Rows:
        given = signature(analysis).bind(*arguments, **options)
        given.apply_defaults()
        rows = analysis(*arguments, **options)
        rows.parameters = {
            name: _written(x) for name, x in given.arguments.items() if name != "on_error"
        }
        return rows

    return run


def _written(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_written, value))
    return value if value is None or isinstance(value, int | float) else str(value)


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
    from speclib.schema.store import is_library
    from speclib.search.analyses import shifts as found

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


@_storable
def quantify(
    inputs: Queries,
    peptides: File,
    *,
    method: str = "mixture",
    baseline_degree: int = 1,
    on_error: OnError | None = None,
) -> Rows:
    """Areas, ratios to the standards, and amounts, from a table of peptide, standard and amount."""
    from speclib.ingest.source import Source
    from speclib.ingest.standards import read_targets
    from speclib.search.analyses import quantities

    targets = read_targets(Source.from_file(peptides))
    return quantities.quantify(
        spectra(inputs, on_error), targets, method, baseline_degree, on_error
    )


@_storable
def features(
    inputs: Files,
    *,
    tolerance: str = "20ppm",
    charge_method: str = "spacing",
    on_error: OnError | None = None,
) -> Rows:
    """The features of LC-MS runs."""
    from speclib.search.analyses import lcms

    return lcms.features(paths(inputs), Tolerance.parse(tolerance), charge_method, on_error)


@_storable
def align(
    inputs: Files,
    *,
    tolerance: str = "20ppm",
    rt_tolerance: float = 300,
    show: str = "members",
    seed: int = 0,
    on_error: OnError | None = None,
) -> Rows:
    """Group the features of runs or tables. Show the `members`, a `matrix` or `corrections`."""
    from speclib.search.analyses import lcms

    return lcms.align(paths(inputs), Tolerance.parse(tolerance), rt_tolerance, show, seed, on_error)


def select(
    inputs: Files,
    *,
    labels: File | None = None,
    method: str = "welch",
    classes: Sequence[str] = (),
    replicates: int = 1,
    permutations: int | None = None,
    tolerance: str = "20ppm",
    rt_tolerance: float = 300,
    seed: int = 0,
    on_error: OnError | None = None,
) -> Rows:
    """The features that differ between labelled samples: in one matrix, or in runs to align."""
    from speclib.ingest import matrices
    from speclib.search.analyses import markers

    if method not in markers.METHODS or replicates < 1:
        raise SettingError("the method is welch or forest, and replicates are at least 1")
    files, _ = paths(inputs), Tolerance.parse(tolerance)
    if len(files) == 1 and not files[0].is_dir():
        matrix = matrices.read_matrix(files[0])
    elif labels is None:
        raise SettingError("runs need --labels: a table of run and label")
    else:
        rows = align(
            files, tolerance=tolerance, rt_tolerance=rt_tolerance, seed=seed, on_error=on_error
        )
        matrix = matrices.of_members(
            *zip(*((str(r["group"]), r["run"], r["intensity"]) for r in rows), strict=True)
        )
    if labels is not None:
        matrix = matrices.labelled(matrix, Path(labels))
    path = Path(labels or files[0])
    return markers.select(matrix, path, method, classes, replicates, permutations, seed)


def decompose(mass: float, *, tolerance: str = "5ppm", peptide_like: bool = True) -> Rows:
    """The formulas of C, H, N, O and S with this neutral, monoisotopic mass."""
    from speclib.search.analyses import lcms

    return lcms.decompose(mass, Tolerance.parse(tolerance), peptide_like)


@_storable
def exopeptidases(
    table: File,
    *,
    features: File | None = None,
    tolerance: str = "20ppm",
    rt_tolerance: float = 60,
    show: str = "rates",
    chains: int = 4,
    steps: int = 600,
    seed: int = 0,
    on_error: OnError | None = None,
) -> Rows:
    """Each sample's 40 cutting `rates`, or how the `groups` part, or their `differences`."""
    from speclib.ingest import peptidomes
    from speclib.ingest.source import Source
    from speclib.search.analyses import exopeptidases as exo

    if show not in ("rates", "groups", "differences") or chains < 2 or steps < 40:
        raise SettingError("show rates, groups or differences, from 2 or more chains of 40 steps")
    path, source = Path(table), Source.from_file(table)
    rates, groups = ({}, {}) if show == "rates" else peptidomes.read_rates(source)
    if not rates:
        if features is None:
            read = peptidomes.read_peptidome(source, False, on_error)
        else:
            listed = peptidomes.read_listed(source, on_error)
            read = exo.among_features(
                listed, Path(features), Tolerance.parse(tolerance), rt_tolerance
            )
        if show == "rates":
            return exo.rates(path, read, chains, steps, seed, on_error)
        exo.require_groups(path, groups := read.groups)
        rates = exo.by_sample(exo.rates(path, read, chains, steps, seed, on_error))
    return exo.compare(path, rates, groups, show, seed)


@_storable
def endopeptidases(
    table: File,
    peptidases: Iterable[str] | Mapping[str, float],
    *,
    specificities: File | None = None,
    times: Sequence[float] = (),
    on_error: OnError | None = None,
) -> Rows:
    """The activities and starting amounts that fit a time course.

    Given activities (`trypsin=0.5`, or a dict) and `times`, the digest that they would make.
    """
    from speclib.ingest import peptidomes
    from speclib.ingest.source import Source
    from speclib.ingest.specificities import read_specificities
    from speclib.search.analyses import endopeptidases as endo

    named, source = endo.named(peptidases), Source.from_file(table)
    matrices = read_specificities(
        list(named), None if specificities is None else Source.from_file(specificities)
    )
    if len(times) or any(activity is not None for activity in named.values()):
        amounts = peptidomes.read_amounts(source, on_error)
        return endo.predict(Path(table), amounts, matrices, list(named.values()), times)
    read = peptidomes.read_peptidome(source, True, on_error)
    return endo.activities(Path(table), read, list(named), matrices, on_error)
