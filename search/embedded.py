"""The settings of PMF that a query asks for with Mascot's embedded parameters."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from speclib.errors import InputError, SettingError, SpeclibError
from speclib.ingest.formats.mascot import (
    AVERAGE,
    AVERAGE_TOLERANCE,
    OPTIONS,
    Notices,
    Parameters,
    unapplied,
)
from speclib.ingest.formats.records import parse_number
from speclib.settings import PRESETS, Settings, parse_settings
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance

_SETTINGS = {
    "CLE": "enzyme",
    "PFA": "missed_cleavages",
    "MODS": "fixed",
    "IT_MODS": "variable",
    "TOL": "tolerance",
    "TAXONOMY": "taxonomy",
}
_UNITS = {"ppm": (1, "ppm"), "%": (10_000, "ppm"), "da": (1, "Da"), "mmu": (0.001, "Da")}
_TYPICAL_MZ = np.array([1500.0])  # where a tolerance in daltons is compared with one in ppm

Check = Callable[[Settings], None]  # raises an error if no protein is of the settings' taxa


class Embedded(NamedTuple):
    settings: Settings
    notices: list[str]  # what was applied and what was not


def by_settings(
    queries: Sequence[Spectrum], options: Mapping[str, Any], check_taxa: Check | None = None
) -> dict[Settings, list[int]]:
    """Return the positions of the queries to search with each settings, and say what was used."""
    known: dict[Any, Embedded] = {}
    groups: dict[Settings, list[int]] = {}
    notices = Notices()
    for position, query in enumerate(queries):
        key = (query.parameters, bool(query.precursor_mz))
        if key not in known:
            known[key] = _embedded(query, options, check_taxa)
        groups.setdefault(known[key].settings, []).append(position)
        notices.add(query.source or query.name, known[key].notices)
    notices.warn()
    return groups


def _embedded(query: Spectrum, options: Mapping[str, Any], check_taxa: Check | None) -> Embedded:
    """Return the settings for a query. The user's `options` and preset outrank its parameters."""
    settings = Settings.of(options)
    given = {*parse_settings(options), *PRESETS[settings.preset]}
    # Beside a precursor, the parameters describe a search of MS/MS spectra.
    parameters = {} if query.precursor_mz else dict(query.parameters)
    notices = []
    applied = []
    names = [name for name in _SETTINGS if name in parameters]
    for name in names:
        line = f"{name}={parameters[name][:200]}"
        setting = _SETTINGS[name]
        try:
            value = parse_settings({setting: _value(name, parameters)})[setting]
        except SettingError as error:
            notices.append(f"{line} is ignored; use {OPTIONS[name]} ({error})")
            continue
        is_taxon = name == "TAXONOMY" and setting not in given
        if is_taxon and (refusal := _refusal(replace(settings, taxonomy=value), check_taxa)):
            notices.append(refusal)
            continue
        if setting not in given:
            settings = replace(settings, **{setting: value})
            applied.append(f"{line} {parameters['TOLU']}" if name == "TOL" else line)
        elif value != getattr(settings, setting):
            notices.append(f"{line} is ignored, because {OPTIONS[name]} or the preset is given")
    if AVERAGE in query.parameters and "tolerance" not in given:
        least = Tolerance.parse(AVERAGE_TOLERANCE)
        if settings.tolerance.width(_TYPICAL_MZ) < least.width(_TYPICAL_MZ):
            settings = replace(settings, tolerance=least)
            applied.append(f"the tolerance widened to {least} for MASS=Average")
        names.append("MASS")
    if applied:
        notices.insert(0, f"using {'; '.join(applied)}")
    notices += unapplied(query, [*names, "TOLU"] if "TOL" in names else names)
    return Embedded(settings, notices)


def _refusal(settings: Settings, check_taxa: Check | None) -> str | None:
    """Return why TAXONOMY cannot be used, if so. A FASTA file of one organism often names none."""
    try:
        if check_taxa:
            check_taxa(settings)
    except InputError:
        raise
    except SpeclibError as error:
        return f"TAXONOMY cannot be used, so all organisms are searched (use --taxonomy): {error}"
    return None


def _value(name: str, parameters: Parameters) -> str:
    """Return a parameter's value as its option takes it."""
    value = parameters[name]
    if name == "TAXONOMY":  # as Mascot's form lists it: ". . . Homo sapiens (human)"
        taxon = re.sub(r"\([^()]*\)$", "", value).strip(". ")
        return "none" if taxon.lower() == "all entries" else taxon
    if name == "TOL":
        number = parse_number(value)
        unit = _UNITS.get(parameters.get("TOLU", "").lower())
        if number is None or unit is None:
            raise SettingError("it needs a number, and TOLU as ppm, %, mmu or Da")
        return f"{number * unit[0]:.10g}{unit[1]}"
    return value
