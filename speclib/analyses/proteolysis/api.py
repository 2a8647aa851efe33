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
    from speclib.analyses.proteolysis import exo, groups, peptidomes, sampling
    from speclib.ingest.files.source import Source

    if show not in ("rates", "groups", "differences") or chains < 2 or steps < 40:
        raise SettingError("show rates, groups or differences, from 2 or more chains of 40 steps")
    path = Path(table)
    source = Source.from_file(table)
    if show != "rates":
        rates, group_of = peptidomes.read_rates(source)
        if rates:
            return groups.compare(path, rates, group_of, show, seed)
    if features is None:
        peptidome = peptidomes.read_peptidome(source, timed=False, on_error=on_error)
    else:
        listed = peptidomes.read_listed(source, on_error)
        mass_tolerance = Tolerance.parse(tolerance)
        peptidome = exo.among_features(listed, Path(features), mass_tolerance, rt_tolerance)
    if show != "rates":
        groups.require_groups(path, peptidome.groups)  # before the slow sampling
    rows = exo.rates(path, peptidome, sampling.Sampler(chains, steps, seed), on_error)
    if show == "rates":
        return rows
    return groups.compare(path, exo.by_sample(rows), peptidome.groups, show, seed)


@storable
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
    from speclib.analyses.proteolysis import endo, peptidomes
    from speclib.analyses.proteolysis.specificity_tables import read_specificities
    from speclib.ingest.files.source import Source

    activity_of = endo.parse_peptidases(peptidases)
    names = list(activity_of)
    activities = list(activity_of.values())
    source = Source.from_file(table)
    specificity_source = None if specificities is None else Source.from_file(specificities)
    matrices = read_specificities(names, specificity_source)
    if len(times) or any(activity is not None for activity in activities):
        amounts = peptidomes.read_amounts(source, on_error)
        return endo.predict(Path(table), amounts, matrices, activities, times)
    peptidome = peptidomes.read_peptidome(source, timed=True, on_error=on_error)
    return endo.activities(Path(table), peptidome, names, matrices, on_error)
