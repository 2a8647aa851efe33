"""The public functions. Each imports its work when called, to keep `speclib --help` quick."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from speclib.analyses.storable import storable
from speclib.errors import OnError, SettingError
from speclib.inputs import File
from speclib.rows import Rows
from speclib.spectra.tolerance import Tolerance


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
    from speclib.analyses.proteolysis import exo, peptidomes
    from speclib.ingest.files.source import Source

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

    named, source = endo.named(peptidases), Source.from_file(table)
    matrices = read_specificities(
        list(named), None if specificities is None else Source.from_file(specificities)
    )
    if len(times) or any(activity is not None for activity in named.values()):
        amounts = peptidomes.read_amounts(source, on_error)
        return endo.predict(Path(table), amounts, matrices, list(named.values()), times)
    read = peptidomes.read_peptidome(source, True, on_error)
    return endo.activities(Path(table), read, list(named), matrices, on_error)
