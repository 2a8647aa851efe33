"""Gel sets compared by their spectra (Monigatti 2005, sections 4.8 and 5.9), and their maps."""

import logging
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.differences import loading, t_test
from speclib.errors import LibraryError, SettingError
from speclib.figures import draw
from speclib.ingest.jobs import schedule
from speclib.rows import Rows
from speclib.schema import queries, store
from speclib.schema.gels import load_images
from speclib.significance import q_values

log = logging.getLogger("speclib")

COLUMNS = (
    "label", "entry_a", "entry_b", "status", "log10_ratio", "ratio_low", "ratio_high", "p_value",
    "q_value", "gels_a", "gels_b", "inferred_spots", "description",
)  # fmt: skip
TESTS = ("moderated", "welch")

# A protein's clusters count together. Each spot counts once, however many spectra it has.
_SUMS = """
    SELECT {protein} AS protein, gel_set, gel, any_value({label}), any_value(description),
        min(cluster_id), sum(volume ORDER BY spot), count_if(inferred)::INT
    FROM (SELECT DISTINCT gel_set, gel, spot, volume, cluster_id, inferred FROM spots)
    LEFT JOIN clusters USING (cluster_id)
    WHERE gel_set IN (?, ?) AND protein IS NOT NULL AND coalesce(volume, 1) > 0
    GROUP BY ALL ORDER BY ALL"""
_BY_SPECTRA = {
    "protein": "coalesce('named ' || coalesce(label, accession), cluster_id::TEXT)",
    "label": "coalesce(label, accession)",
}


def compare(library: Path, set_a: str, set_b: str, test: str, normalise: bool) -> Rows:
    if test not in TESTS:
        raise SettingError(f"test: {test!r} is not one of {', '.join(TESTS)}")
    with store.reading(library) as db:
        schedule.require_built(db, library)
        sets = [_known(db, library, "gel_set", name) for name in (set_a, set_b)]
        if sets[0] == sets[1]:
            raise SettingError(f"both sets are {set_a!r}. Name two different ones.")
        query = "SELECT gel_set, count(spectrum_id) FROM spots WHERE gel_set IN (?, ?) GROUP BY ALL"
        measured = [count > 0 for _, count in db.execute(query, sets).fetchall()]
        if not all(measured):
            log.warning("A set has no spectra, so spots of the same name are taken to be the same.")
        names = _BY_SPECTRA if all(measured) else {"protein": "spot", "label": "spot"}
        sums = db.execute(_SUMS.format(**names), sets).fetchall()
    if not sums:
        raise LibraryError(f"{library}: no spot of these sets is in a cluster.")
    rows = _compared(sums, sets, test, normalise)
    return rows.drawn_by(partial(draw, "figures.gels.volcano", rows, *sets))


def _known(db: DuckDBPyConnection, library: Path, column: str, name: str) -> str:
    names = [
        row[0] for row in db.execute(f"SELECT DISTINCT {column} FROM spots ORDER BY 1").fetchall()
    ]
    if not names:
        raise LibraryError(f"{library}: has no spots. Give a table of them with `--spots`.")
    alike = [known for known in names if known.casefold() == name.strip().casefold()]
    if name in names or len(alike) == 1:
        return name if name in names else alike[0]
    guess = "".join(f" Did you mean {known!r}?" for known in get_close_matches(name, names, 1))
    listed = ", ".join(map(repr, names[:20]))
    raise LibraryError(
        f"{library}: has no {column.replace('_', ' ')} {name!r}, only {listed}.{guess}"
    )


def _compared(sums: list[tuple[Any, ...]], sets: list[str], test: str, normalise: bool) -> Rows:
    proteins = {key: i for i, key in enumerate(dict.fromkeys(row[0] for row in sums))}
    gels = {key: i for i, key in enumerate(sorted({row[1:3] for row in sums}))}
    in_b = np.array([gel_set == sets[1] for gel_set, _ in gels])
    logs = np.full((len(proteins), len(gels)), np.nan)
    about: list[dict[str, Any]] = [
        {"gels_a": 0, "gels_b": 0, "inferred_spots": 0} for _ in proteins
    ]
    for protein, gel_set, gel, label, description, entry, volume, inferred in sums:
        row, side = about[proteins[protein]], "b" if gel_set == sets[1] else "a"
        logs[proteins[protein], gels[gel_set, gel]] = np.log10(volume or np.nan)
        row |= {"label": label, "description": description}
        row[f"entry_{side}"] = min(filter(None, (entry, row.get(f"entry_{side}"))), default=None)
        row[f"gels_{side}"] += 1
        row["inferred_spots"] += inferred or 0
    _say_what_is_missing(logs, in_b, sets)
    if normalise:
        logs -= loading(logs)
    ratio, margin, p = t_test(logs[:, ~in_b], logs[:, in_b], test)
    numbers = np.column_stack([ratio, ratio - margin, ratio + margin, p, q_values(p)])
    for row, values in zip(about, numbers.tolist(), strict=True):
        row |= {name: x for name, x in zip(COLUMNS[4:9], values, strict=True) if x == x}
        row["status"] = "only_a" if not row["gels_b"] else "both" if row["gels_a"] else "only_b"
    about.sort(
        key=lambda r: (
            r.get("p_value", 2),
            -abs(r.get("log10_ratio", 0)),
            -r["gels_a"] - r["gels_b"],
        )
    )
    return Rows(COLUMNS, (list(map(row.get, COLUMNS)) for row in about))


def _say_what_is_missing(logs: np.ndarray, in_b: np.ndarray, sets: list[str]) -> None:
    with_volumes = ~np.isnan(logs).all(axis=0)
    for name, gels in zip(sets, (with_volumes[~in_b].sum(), with_volumes[in_b].sum()), strict=True):
        if not gels:
            log.warning("The set %r has no volumes, so there are no ratios.", name)
        elif gels == 1:
            log.warning(
                "The set %r has one gel: too few replicates for intervals or q-values.", name
            )


def gel_map(library: Path, gel_set: str | None, gel: str | None, protein: str | None) -> Rows:
    """A row for each spot of the chosen gels or, with a protein, for each of its spots."""
    with store.reading(library) as db:
        schedule.require_built(db, library)
        chosen = {"gel_set": gel_set, "gel": gel}
        names = {
            column: _known(db, library, column, name) for column, name in chosen.items() if name
        }
        spots = queries.run_sql(
            db,
            f"""SELECT gel_set, gel, spot, x, y, volume, count(spectrum_id) AS spectra, cluster_id,
                    coalesce(label, accession) AS label, inferred_from, region_x, region_y
                FROM spots LEFT JOIN clusters USING (cluster_id)
                WHERE {" AND ".join(["true", *(f"{column} = ?" for column in names)])}
                GROUP BY ALL ORDER BY gel_set, gel, y, x, spot""",
            list(names.values()),
        )
        images = load_images(db)
    if not spots:
        raise LibraryError(f"{library}: has no such spots. Give a table of them with `--spots`.")
    wanted = [s for s in spots if protein is None or protein in (s["label"], str(s["cluster_id"]))]
    if not wanted:
        raise LibraryError(f"{library}: no spot has the label, accession or cluster {protein!r}.")
    rows = Rows(spots.columns[:-2], (list(spot.values())[:-2] for spot in wanted))
    return rows.drawn_by(
        partial(draw, "figures.gels.gel_map", spots, wanted if protein else None, images)
    )
