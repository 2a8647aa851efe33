"""As much of DuckDB as SQLAlchemy and Alembic need, to make tables and to change them.

The packages that do this in full hold DuckDB below version 2.
"""

from types import SimpleNamespace
from typing import Any

import duckdb
from alembic.ddl.impl import DefaultImpl
from duckdb import DuckDBPyConnection
from sqlalchemy import Connection, Engine, StaticPool, create_engine
from sqlalchemy.dialects import registry
from sqlalchemy.dialects.postgresql.base import PGIdentifierPreparer, PGTypeCompiler
from sqlalchemy.engine.default import DefaultDialect

_NAME = "speclib_duckdb"


class Dialect(DefaultDialect):
    """Standard SQL, with PostgreSQL's names of types, which DuckDB shares."""

    name = _NAME
    preparer = PGIdentifierPreparer
    type_compiler_cls = PGTypeCompiler
    supports_native_boolean = True
    supports_statement_cache = False
    supports_sane_rowcount = False
    postfetch_lastrowid = False

    @classmethod
    def import_dbapi(cls) -> Any:
        return duckdb

    def has_table(
        self, connection: Connection, table_name: str, schema: str | None = None, **_: Any
    ) -> bool:
        query = "FROM duckdb_tables() WHERE schema_name = ? AND table_name = ?"
        return bool(connection.exec_driver_sql(query, (schema or "main", table_name)).all())


class _Operations(DefaultImpl):
    """Alembic finds this class by the dialect's name."""

    __dialect__ = _NAME


registry.register(_NAME, __name__, Dialect.__name__)


def engine_of(db: DuckDBPyConnection) -> Engine:
    """Return an engine that runs each statement on this connection, and leaves it open.

    It has no transactions, since a draft whose migration fails is thrown away.
    """

    def nothing() -> None:
        pass

    def cursor() -> Any:
        return db.cursor().execute("USE library")  # a cursor starts in the default database

    borrowed = SimpleNamespace(cursor=cursor, commit=nothing, rollback=nothing, close=nothing)
    return create_engine(f"{_NAME}://", creator=lambda: borrowed, poolclass=StaticPool)
