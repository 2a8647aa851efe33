"""The settings and background masses that travel with exported spectra, as a line of JSON."""

import json
import logging

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.background import Background
from speclib.schema import history
from speclib.schema.imported import add_imported_background
from speclib.schema.spectra import load_background
from speclib.settings import Settings, parse_settings

log = logging.getLogger("speclib")


def describe_library(db: DuckDBPyConnection) -> str:
    """Return the library's chosen settings and its background masses, as JSON."""
    background = np.column_stack(load_background(db)).tolist()
    return json.dumps({"settings": history.chosen_settings(db), "background": background})


def adopt_library(
    db: DuckDBPyConnection, description: str, source: str, take_settings: bool
) -> None:
    """Take on the background in another library's description, which came from the file `source`.

    With `take_settings`, its settings are taken on too, but for those that the user has chosen.
    """
    try:
        about = json.loads(description)
        theirs = parse_settings(about["settings"])
        background = np.array(about["background"], dtype=np.float64).reshape(-1, 2)
        if not (np.isfinite(background) & (background > 0)).all():
            raise ValueError("a background mass is not a positive number")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        log.warning(
            "%s: its library's settings cannot be read, and are not used: %s", source, error
        )
        return
    add_imported_background(db, Background(*background.T.copy()))
    if take_settings:
        history.choose_settings(db, theirs | parse_settings(history.chosen_settings(db)))
    elif Settings.of(theirs) != history.load_settings(db):
        log.warning(
            "%s: it comes from a library with other settings: %s", source, about["settings"]
        )
