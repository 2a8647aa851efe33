"""The settings and background masses that travel with exported spectra, as a line of JSON."""

import json
import logging
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.background import Background
from speclib.cleaning.families import Family
from speclib.schema import history
from speclib.schema.background import add_imported_background, load_background
from speclib.settings import Settings, parse_settings

log = logging.getLogger("speclib")


def describe_library(db: DuckDBPyConnection) -> str:
    """Return the library's chosen settings, background masses and contaminants, as JSON."""
    background = load_background(db)
    about: dict[str, Any] = {
        "settings": history.chosen_settings(db),
        "background": np.column_stack([background.mz, background.share]).tolist(),
    }
    if background.families:
        about["contaminants"] = [
            {"share": each.share, "masses": np.column_stack([each.mz, each.occurrence]).tolist()}
            for each in background.families
        ]
    return json.dumps(about)


def adopt_library(
    db: DuckDBPyConnection, description: str, source: str, take_settings: bool
) -> None:
    """Take on the background in another library's description, which came from the file `source`.

    With `take_settings`, its settings are taken on too, but for those that the user has chosen.
    """
    try:
        about = json.loads(description)
        theirs = parse_settings(about["settings"])
        families = tuple(map(_family, about.get("contaminants", ())))
        background = Background(*_masses_with_shares(about["background"]), families)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        log.warning(
            "%s: its library's settings cannot be read, and are not used: %s", source, error
        )
        return
    add_imported_background(db, background)
    if take_settings:
        history.choose_settings(db, theirs | parse_settings(history.chosen_settings(db)))
    elif Settings.of(theirs) != history.load_settings(db):
        log.warning(
            "%s: it comes from a library with other settings: %s", source, about["settings"]
        )


def _family(about: dict[str, Any]) -> Family:
    mz, occurrence = _masses_with_shares(about["masses"])
    if len(mz) < 2 or not 0 < about["share"] <= 1:
        raise ValueError("a contaminant needs several masses, and a share from 0 to 1")
    return Family(mz, occurrence, float(about["share"]))


def _masses_with_shares(pairs: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the masses of a list of pairs, sorted, and the share that goes with each."""
    table = np.array(pairs, dtype=np.float64).reshape(-1, 2)
    if not (np.isfinite(table) & (table > 0)).all():
        raise ValueError("a background mass is not a positive number")
    mz, share = table[np.argsort(table[:, 0], kind="stable")].T.copy()
    return mz, share
