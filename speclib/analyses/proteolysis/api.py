"""The public functions. Each imports its work when called, to keep `speclib --help` quick."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from speclib.errors import OnError, SettingError
from speclib.inputs import File
from speclib.rows import Rows
from speclib.spectra.tolerance import Tolerance
from speclib.storable import storable


@storable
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
    from speclib.analyses.proteolysis import exo, groups, peptidomes, rate_tables, sampling
    from speclib.ingest.files.source import Source

    if show not in ("rates", "groups", "differences") or chains < 2 or steps < 40:
        raise SettingError("show rates, groups or differences, from 2 or more chains of 40 steps")
    path = Path(table)
    source = Source.from_file(table)
    samples: groups.Samples | None = None if show == "rates" else rate_tables.read_rates(source)
    if samples is None:
        if features is None:
            peptidome = peptidomes.read_peptidome(source, on_error)
        else:
            listed = peptidomes.read_listed(source, on_error)
            mass_tolerance = Tolerance.parse(tolerance)
            peptidome = exo.among_features(listed, Path(features), mass_tolerance, rt_tolerance)
        if show == "rates":
            return exo.rates(path, peptidome, sampling.Sampler(chains, steps, seed), on_error)
        samples = exo.Samples(path, peptidome, on_error)
    found = groups.compare(path, samples)
    return groups.predictions(found, seed) if show == "groups" else groups.differences(found)


@storable
def endopeptidases(
    table: File,
    peptidases: Iterable[str] | Mapping[str, float],
    *,
    specificities: File | None = None,
    times: Sequence[float] = (),
    on_error: OnError | None = None,
    show: str = "activities",
) -> Rows:
    """The activities and starting amounts that fit each time course, or the groups' `differences`.

    Given activities (`trypsin=0.5`, or a dict) and `times`, the digest that they would make.
    """
    from speclib.analyses.proteolysis import activity_ratios, courses, endo, peptidomes
    from speclib.analyses.proteolysis.specificity_tables import read_specificities
    from speclib.ingest.files.source import Source

    if show not in ("activities", "differences"):
        raise SettingError("show activities or differences")
    activity_of = endo.parse_peptidases(peptidases)
    names = list(activity_of)
    activities = list(activity_of.values())
    source = Source.from_file(table)
    specificity_source = None if specificities is None else Source.from_file(specificities)
    matrices = read_specificities(names, specificity_source)
    if len(times) or any(activity is not None for activity in activities):
        if show == "differences":
            raise SettingError("differences come from a fit: give no times and no activities")
        amounts = peptidomes.read_amounts(source, on_error)
        return endo.predict(Path(table), amounts, matrices, activities, times)
    fits = endo.fit_all(
        Path(table), courses.read_courses(source, on_error), names, matrices, on_error
    )
    if show == "differences":
        return activity_ratios.differences(Path(table), fits)
    return endo.activities(fits)
