"""Peptides against their standards, in raw spectra."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from speclib.analyses.standards import flags, ratios
from speclib.analyses.standards.mixture import METHODS, SHAPES
from speclib.analyses.standards.samples import SampleTable
from speclib.analyses.standards.series import Sample, Series, Spot, curve_rows, sample_rows
from speclib.analyses.standards.targets import Target
from speclib.analyses.standards.windows import Fitted, TargetIons, Window
from speclib.errors import InputError, OnError, SettingError, report
from speclib.figures import draw
from speclib.ingest.files.source import Source
from speclib.picking.sampling import kind_of
from speclib.rows import MOST_PANELS, Rows
from speclib.schema.results import columns_of
from speclib.spectra.spectrum import Spectrum
from speclib.work import track

SHOWN = ("spectra", "samples", "curve")


class Options(NamedTuple):
    method: str
    baseline_degree: int
    shape: str
    show: str | None  # None for samples if there is a table of them, and else spectra

    def check(self) -> None:
        if self.method not in METHODS or not 0 <= self.baseline_degree <= 5:
            raise SettingError(
                f"the method is one of {', '.join(METHODS)}, and the baseline's degree 0 to 5"
            )
        if self.shape not in SHAPES:
            raise SettingError(f"the shape is {' or '.join(SHAPES)}")
        if self.show not in SHOWN:
            raise SettingError(f"show one of {', '.join(SHOWN)}")


class _Measured(NamedTuple):
    """What is kept of a spectrum. The lists have an item for each target."""

    name: str
    source: str
    sample: str | None
    cells: list[dict[str, Any]]
    spots: list[Spot]


def quantify(
    spectra: Iterable[Spectrum],
    targets: Sequence[Target],
    samples: Source | None,
    options: Options,
    on_error: OnError | None,
) -> Rows:
    """Return a row for each target in each spectrum or sample, or for each target's curve."""
    options = options._replace(show=options.show or ("samples" if samples else "spectra"))
    options.check()
    if options.show != "spectra" and not any(target.standard for target in targets):
        raise SettingError("samples and curves are made of ratios, and no peptide has a standard")
    if options.show == "curve" and samples is None:
        raise SettingError("a curve needs a table of samples, with the columns spectrum and amount")
    table = SampleTable(samples, {target.name for target in targets}) if samples else None
    measured, drawn = _measure(spectra, targets, options, on_error)
    if table and measured:
        named = zip(measured, table.samples_of(measured), strict=True)
        measured = [one._replace(sample=sample or one.sample) for one, sample in named]
    if options.show != "spectra":
        series = _series(measured, targets, table) if measured else []
        return sample_rows(series) if options.show == "samples" else curve_rows(series)

    columns = columns_of("quantities")
    rows = (
        cells | {"spectrum": one.name, "sample": one.sample}
        for one in measured
        for cells in one.cells
    )
    figure = partial(draw, "analyses.standards.figures.fits", drawn)
    return Rows(columns, ([row.get(column) for column in columns] for row in rows), figure)


def _measure(
    spectra: Iterable[Spectrum],
    targets: Sequence[Target],
    options: Options,
    on_error: OnError | None,
) -> tuple[list[_Measured], list[Window]]:
    """Fit each spectrum. Also return the first windows, for the figure."""
    wanted = TargetIons(targets)
    how = options.method, options.baseline_degree, options.shape == "tailing"
    measured = []
    drawn: list[Window] = []
    for spectrum in track(spectra, "Fitting"):
        if spectrum.intensity is None or kind_of(spectrum) != "profile":
            cause = f"{spectrum.name!r} is a list of centroids, and areas need its raw profile"
            report(InputError(spectrum.source or spectrum.name, cause), on_error)
            continue
        fitted = wanted.fit_in(spectrum.name, (spectrum.mz, spectrum.intensity), *how)
        if len(drawn) <= MOST_PANELS:
            drawn += [ion.window for ion in fitted.values() if ion.place == 0]
        one = _Measured(spectrum.name, spectrum.source, spectrum.sample, [], [])
        for target, (native, standard) in zip(targets, wanted.pairs, strict=True):
            cells, spot = _cells(target, fitted.get(native), fitted.get(standard), options.method)
            names = {"peptide": target.name, "standard": target.standard_name}
            one.cells.append(cells | names | {"flags": ", ".join(spot.flags) or None})
            one.spots.append(spot)
        measured.append(one)
    return measured, drawn


def _cells(
    target: Target, native: Fitted | None, standard: Fitted | None, method: str
) -> tuple[dict[str, Any], Spot]:
    """Return the numbers of a row, and what a sample needs of them.

    For a peptide without a standard, `standard` is `native` itself.
    """
    if native is None or standard is None or native.window is not standard.window:
        return {}, Spot(None, 0, ["out of range"])
    window, top, bottom = native.window, native.place, standard.place
    found = window.fit
    area, ratio = ratios.area(found, top), ratios.UNKNOWN
    spot = Spot(None, 0, flags.of_pair(window, top, bottom))
    cells: dict[str, Any] = {
        "mz_shift": float(found.shape.summit),
        "r_squared": ratios.r_squared(found),
        "residual_percent": ratios.residual_percent(found, window.mz, (top, bottom)),
        "purity_percent": ratios.purity_percent(found, (bottom, top)),
    }
    if standard is not native:
        ratio = ratios.ratio(found, top, bottom)
        cells["standard_area"] = ratios.area(found, bottom).value
    if ratio.value is not None:
        spot = Spot(*ratios.signed_ratio(found, top, bottom), spot.flags)
    if method in ("height", "riemann"):  # The mixture's intervals do not hold for these.
        area = area._replace(low=None, high=None)
        ratio = ratio._replace(low=None, high=None)
    amount = ratios.UNKNOWN if target.amount is None else ratio.times(target.amount)
    for name, estimate in (("area", area), ("ratio", ratio), ("amount", amount)):
        cells |= zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True)
    return cells, spot


def _series(
    measured: Sequence[_Measured], targets: Sequence[Target], table: SampleTable | None
) -> list[Series]:
    """Gather the spots of each sample. A spectrum without a sample is one of its own."""
    taken = Counter(one.sample or one.name for one in measured)
    members = defaultdict(list)
    for one in measured:
        own = one.name if taken[one.name] == 1 else f"{one.source}: {one.name}"
        members[one.sample or own].append(one)
    all_series = []
    for place, target in enumerate(targets):
        if target.standard:
            samples = [
                Sample(
                    name,
                    table.known(name, target.name) if table else None,
                    [one.spots[place] for one in spectra],
                )
                for name, spectra in members.items()
            ]
            all_series.append(Series(target, samples))
    return all_series
