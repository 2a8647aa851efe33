"""Create the tables of a new library, or bring those of an older one up to date."""

import threading
from pathlib import Path

from alembic import command
from alembic.config import Config
from duckdb import DuckDBPyConnection
from sqlalchemy.exc import DBAPIError

from speclib.schema.migrations.dialect import engine_of
from speclib.schema.tables import metadata

SCRIPTS = Path(__file__).parent
_ONE_AT_A_TIME = threading.Lock()  # Alembic keeps its connection in a global


def migrate(db: DuckDBPyConnection, new: bool) -> None:
    config = Config()
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    try:
        with _ONE_AT_A_TIME, engine_of(db).begin() as connection:
            config.attributes["connection"] = connection
            if new:
                metadata.create_all(connection, checkfirst=False)
                command.stamp(config, "head")
            else:
                command.upgrade(config, "head")
    except DBAPIError as error:
        raise error.orig or error from None  # the store explains DuckDB's own errors
