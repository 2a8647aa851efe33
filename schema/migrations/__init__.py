"""Create the tables of a new library, or bring those of an older one up to date."""

import threading
from pathlib import Path

import duckdb_sqlalchemy.alembic_impl  # noqa: F401 (teaches Alembic the dialect)
from alembic import command
from alembic.config import Config
from sqlalchemy import URL, NullPool, create_engine

from speclib.schema.tables import metadata

SCRIPTS = Path(__file__).parent
_ONE_AT_A_TIME = threading.Lock()  # Alembic keeps its connection in a global


def migrate(path: Path) -> None:
    new = not path.exists()
    engine = create_engine(URL.create("duckdb", database=str(path)), poolclass=NullPool)
    config = Config()
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    with _ONE_AT_A_TIME, engine.begin() as connection:
        config.attributes["connection"] = connection
        if new:
            metadata.create_all(connection)
            command.stamp(config, "head")
        else:
            command.upgrade(config, "head")
