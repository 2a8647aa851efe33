"""Gel sets compared by their spectra (Monigatti 2005, sections 4.8 and 5.9), and their maps."""

import logging
import math
from collections import defaultdict
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError, SettingError
from speclib.figures import draw
from speclib.gaps import abundance_test, depth_of
from speclib.ingest.jobs import schedule
from speclib.normalisation import class_loading
from speclib.rows import Rows
from speclib.schema import gel_reports, store
from speclib.schema.gel_reports import NameColumn, ProteinOnGel
from speclib.schema.gels import load_images
from speclib.significance import q_values

log = logging.getLogger("speclib")

TESTS = ("moderated", "welch")
_STATISTICS = ("log10_ratio", "ratio_low", "ratio_high", "p_value", "q_value")
COLUMNS = (
    "label",
    "entry_a",
    "entry_b",
    "status",
    *_STATISTICS,
    "gels_a",
    "gels_b",
    "inferred_spots",
    "description",
)


def compare(library: Path, set_a: str, set_b: str, test: str, normalise: bool) -> Rows:
    """Return a row for each protein, with its volume in `set_b` over that in `set_a`.

    `normalise` first evens out how much was loaded on each gel.
    """
    if test not in TESTS:
        raise SettingError(f"test: {test!r} is not one of {', '.join(TESTS)}")
    with store.reading(library) as db:
        schedule.require_built(db, library)
        sets = [_stored_name(db, library, "gel_set", name) for name in (set_a, set_b)]
        if sets[0] == sets[1]:
            raise SettingError(f"both sets are {set_a!r}. Name two different ones.")
        by_spectra = all(gel_reports.has_spectra(db, name) for name in sets)
        if not by_spectra:
            log.warning("A set has no spectra, so spots of the same name are taken to be the same.")
        found = gel_reports.proteins_on_gels(db, sets, by_spectra)
    if not found:
        raise LibraryError(f"{library}: no spot of these sets is in a cluster.")
    rows = _comparison(found, sets, test, normalise)
    return rows.drawn_by(partial(draw, "figures.gels.volcano", rows, *sets))


def _stored_name(db: DuckDBPyConnection, library: Path, column: NameColumn, name: str) -> str:
    """Return the name of a gel or gel set as it is stored. The user's letter case may differ."""
    names = gel_reports.names(db, column)
    if not names:
        raise LibraryError(f"{library}: has no spots. Give a table of them with `--spots`.")
    if name in names:
        return name
    alike = [known for known in names if known.casefold() == name.strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    close = get_close_matches(name, names, 1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join(map(repr, names[:20]))
    raise LibraryError(
        f"{library}: has no {column.replace('_', ' ')} {name!r}, only {listed}.{guess}"
    )


def _comparison(found: list[ProteinOnGel], sets: list[str], test: str, normalise: bool) -> Rows:
    by_protein = defaultdict(list)
    for on_gel in found:
        by_protein[on_gel.protein].append(on_gel)
    proteins = list(by_protein.values())

    gels = sorted({(on_gel.gel_set, on_gel.gel) for on_gel in found})
    in_b = np.array([gel_set == sets[1] for gel_set, _ in gels])
    logs = _log_volumes(proteins, gels)
    _warn_of_few_gels(sets[0], logs[:, ~in_b])
    _warn_of_few_gels(sets[1], logs[:, in_b])
    statistics = ratios(logs, in_b, test, normalise)
    rows = [
        _describe(protein, sets) | numbers
        for protein, numbers in zip(proteins, statistics, strict=True)
    ]
    rows.sort(key=_clearest_change_first)
    return Rows(COLUMNS, ([row.get(column) for column in COLUMNS] for row in rows))


def _log_volumes(proteins: list[list[ProteinOnGel]], gels: list[tuple[str, str]]) -> np.ndarray:
    """Return log10 of the volumes: a row for each protein, a column for each gel, NaN for none."""
    column_of = {gel: column for column, gel in enumerate(gels)}
    logs = np.full((len(proteins), len(gels)), np.nan)
    for row, protein in enumerate(proteins):
        for on_gel in protein:
            logs[row, column_of[on_gel.gel_set, on_gel.gel]] = np.log10(on_gel.volume or np.nan)
    return logs


def _warn_of_few_gels(gel_set: str, logs: np.ndarray) -> None:
    gels_with_volumes = (~np.isnan(logs)).any(axis=0).sum()
    if gels_with_volumes == 0:
        log.warning("The set %r has no volumes, so there are no ratios.", gel_set)
    elif gels_with_volumes == 1:
        log.warning(
            "The set %r has one gel: too few replicates for intervals or q-values.", gel_set
        )


def ratios(
    logs: np.ndarray, in_b: np.ndarray, test: str, normalise: bool
) -> list[dict[str, float]]:
    """Return each protein's ratio and test, without the numbers that cannot be computed."""
    loading = class_loading(logs, in_b) if normalise else np.zeros(len(in_b))
    logs_a, logs_b = (logs - loading)[:, ~in_b], (logs - loading)[:, in_b]
    depth = depth_of(logs_a, logs_b, loading[~in_b], loading[in_b])
    ratio = abundance_test(logs_a, logs_b, test, depth)
    rates = q_values(ratio.p_value)
    table = np.column_stack([ratio.mean, ratio.low, ratio.high, ratio.p_value, rates])
    return [
        {name: value for name, value in zip(_STATISTICS, row, strict=True) if not math.isnan(value)}
        for row in table.tolist()
    ]


def _describe(protein: list[ProteinOnGel], sets: list[str]) -> dict[str, Any]:
    """Return the columns that say what a protein is, and where it was seen."""
    in_a = [on_gel for on_gel in protein if on_gel.gel_set == sets[0]]
    in_b = [on_gel for on_gel in protein if on_gel.gel_set == sets[1]]
    status = "only_a" if in_a else "only_b"
    return {
        "label": protein[-1].label,
        "description": protein[-1].description,
        "entry_a": _lowest_cluster(in_a),
        "entry_b": _lowest_cluster(in_b),
        "status": "both" if in_a and in_b else status,
        "gels_a": len(in_a),
        "gels_b": len(in_b),
        "inferred_spots": sum(on_gel.inferred_spots or 0 for on_gel in protein),
    }


def _lowest_cluster(protein: list[ProteinOnGel]) -> int | None:
    return min((on_gel.cluster_id for on_gel in protein if on_gel.cluster_id), default=None)


def _clearest_change_first(row: dict[str, Any]) -> tuple[float, float, int]:
    gels = row["gels_a"] + row["gels_b"]
    return row.get("p_value", math.inf), -abs(row.get("log10_ratio", 0)), -gels


def gel_map(library: Path, gel_set: str | None, gel: str | None, protein: str | None) -> Rows:
    """Return a row for each spot of the chosen gels.

    `protein` keeps only the spots with that label, accession or cluster number.
    """
    given: dict[NameColumn, str | None] = {"gel_set": gel_set, "gel": gel}
    with store.reading(library) as db:
        schedule.require_built(db, library)
        chosen = {
            column: _stored_name(db, library, column, name)
            for column, name in given.items()
            if name
        }
        spots = gel_reports.mapped_spots(db, chosen)
        images = load_images(db)
    if not spots:
        raise LibraryError(f"{library}: has no such spots. Give a table of them with `--spots`.")
    wanted = [
        spot
        for spot in spots
        if protein is None or protein in (spot["label"], str(spot["cluster_id"]))
    ]
    if not wanted:
        raise LibraryError(f"{library}: no spot has the label, accession or cluster {protein!r}.")
    # Only the figure needs the corners of the regions.
    columns = [column for column in spots.columns if column not in ("region_x", "region_y")]
    rows = Rows(columns, ([spot[column] for column in columns] for spot in wanted))
    highlighted = wanted if protein else None
    return rows.drawn_by(partial(draw, "figures.gels.gel_map", spots, highlighted, images))
