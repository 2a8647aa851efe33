"""The views and tables that a user's own SQL has dropped or replaced, and their repair."""

from itertools import count

from duckdb import DuckDBPyConnection

from speclib.schema.views import VIEWS, create_views

_STORED = "database_name = 'library' AND schema_name = 'main'"


def lost_views(db: DuckDBPyConnection) -> list[str]:
    """Return those of our views that the file lacks, or holds in another form.

    A view that is replaced loses its comment. Its SQL would be no test, because each release of
    DuckDB spells that in its own way.
    """
    query = f"SELECT view_name, comment FROM duckdb_views() WHERE {_STORED}"
    comments = dict(db.execute(query).fetchall())
    return [name for name, view in VIEWS.items() if comments.get(name) != view.about]


def restore_views(db: DuckDBPyConnection) -> list[str]:
    """Make our views again, and rename any table or view of the user's that is in their way.

    Returns a warning for each that was renamed.
    """
    query = f"""SELECT lower(table_name), 'table', true FROM duckdb_tables() WHERE {_STORED}
        UNION ALL
        SELECT lower(view_name), 'view', comment IS NULL FROM duckdb_views() WHERE {_STORED}"""
    stored = sorted(db.execute(query).fetchall())
    taken = {name for name, *_ in stored}
    renamed = []
    for name, kind, is_users in stored:
        if is_users and name in VIEWS:
            names = (f"{name}_own{number if number > 1 else ''}" for number in count(1))
            free = next(each for each in names if each not in taken)
            db.execute(f"ALTER {kind} {name} RENAME TO {free}")
            renamed.append(f"Your {kind} {name} has the name of our view, so it becomes {free}.")
    create_views(db)
    return renamed


def lost_tables(db: DuckDBPyConnection) -> list[str]:
    """Return the stored tables that the file lacks, and as `table.column` the columns."""
    from speclib.schema.tables import metadata  # slow to import, and rarely needed

    query = f"SELECT table_name, list(column_name) FROM duckdb_columns() WHERE {_STORED} GROUP BY 1"
    stored = dict(db.execute(query).fetchall())
    lost = []
    for name, table in metadata.tables.items():
        if name not in stored:
            lost.append(name)
        else:
            lost += [f"{name}.{each.name}" for each in table.c if each.name not in stored[name]]
    return lost
