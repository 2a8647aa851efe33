"""The process that runs one user's query.

DuckDB's switches leave holes: `read_blob` still reads the library's file, and `enable_logging`
changes a locked setting. So the parsed statement must be a query that calls nothing of the kind.
"""

import json
import os
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb

from speclib.errors import LibraryError, SpeclibError
from speclib.output import plain
from speclib.schema import queries, store
from speclib.search.server.statements import without_explain, without_pivots

_TABLE_FUNCTIONS = {
    "range",
    "generate_series",
    "unnest",
    "duckdb_columns",
    "duckdb_views",
    "duckdb_tables",
}
_FORBIDDEN = {"write_log", "nextval", "setseed", "getenv", "current_setting", "json_serialize_plan"}
_SCHEMAS = {"", "main", "library", "information_schema"}
_SWITCHES = {
    "python_enable_replacements": False,
    "autoload_known_extensions": False,
    "allow_community_extensions": False,
    "temp_directory": "",
    "threads": 1,
    "enable_external_access": False,
    "lock_configuration": True,
}


def answer(library: str, sql: str, max_rows: int, max_bytes: int, memory: int) -> dict[str, Any]:
    """Vet and run a statement. `max_bytes` limits the answer, and `memory` the process."""
    with store.reading(Path(library)) as db:
        for name, value in {"memory_limit": f"{memory // 2}B", **_SWITCHES}.items():
            db.execute(f"SET {name} = ?", [value])
        try:
            _vet(db, sql)
            # DuckDB 1.5 splits a PIVOT into steps, not all needed. In 2.0 it is one MULTI.
            for step in db.extract_statements(sql):
                if step.type.name in ("CREATE", "SELECT", "EXPLAIN", "MULTI"):
                    db.execute(step)
            return _fetch(db, max_rows, max_bytes)
        except duckdb.Error as error:
            raise queries.explained(error) from None


def _fetch(result: duckdb.DuckDBPyConnection, max_rows: int, max_bytes: int) -> dict[str, Any]:
    columns = [name for name, *_ in result.description]
    rows: list[Any] = []
    size = 0
    while (row := result.fetchone()) is not None and len(rows) < max_rows:
        values = plain(row)
        size += len(json.dumps(values, default=str))
        if size > max_bytes:
            break
        rows.append(values)
    return {"columns": columns, "rows": rows, "truncated": row is not None}


def _vet(db: duckdb.DuckDBPyConnection, sql: str) -> None:
    """Refuse anything but one query, or its EXPLAIN, that reads nothing but the library."""
    if (whole := _parsed(db, sql)).get("error_type") == "parser":
        raise LibraryError(whole["error_message"])
    query = without_explain(sql)
    if (tree := _parsed(db, query))["error"]:
        tree = _parsed(db, without_pivots(query))
    if tree["error"] or len(tree["statements"]) != 1 or "\0" in sql:
        raise LibraryError("give one SELECT, PIVOT or EXPLAIN. The server only reads the library.")
    for node in _nodes(tree):
        _vet_function(node)
        _vet_table(node)


def _parsed(db: duckdb.DuckDBPyConnection, sql: str) -> dict[str, Any]:
    return json.loads(db.execute("SELECT json_serialize_sql(?::TEXT)", [sql]).fetchall()[0][0])


def _vet_function(node: dict[str, Any]) -> None:
    if node.get("type") == "TABLE_FUNCTION":
        function = node["function"].get("function_name", "?").lower()
        allowed = function in _TABLE_FUNCTIONS
    else:
        function = node.get("function_name", "").lower()
        allowed = function not in _FORBIDDEN
    if not allowed:
        raise LibraryError(f"the function {function} is not allowed on the server.")


def _vet_table(node: dict[str, Any]) -> None:
    if node.get("type") not in ("BASE_TABLE", "SHOW_REF"):
        return
    looks_like_path = any(character in node["table_name"] for character in "./\\:")
    within = {node.get(part, "").lower() for part in ("catalog_name", "schema_name")}
    if looks_like_path or not within <= _SCHEMAS:
        raise LibraryError("only the library's views can be read, not files.")


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    """Yield every object in a parsed statement, however deeply it is nested."""
    pending = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, dict):
            yield node
            pending.extend(node.values())
        elif isinstance(node, list):
            pending.extend(node)


def main() -> None:
    """Read a task from standard input, and write the answer to standard output, both as JSON."""
    task = json.load(sys.stdin)
    # The server kills a slow worker. If the server has died, the worker must end itself.
    last_resort = threading.Timer(2 * task.pop("seconds"), os._exit, [1])
    last_resort.daemon = True
    last_resort.start()
    try:
        result = answer(**task)
    except SpeclibError as error:
        result = {"error": str(error)[:2000]}
    except (RecursionError, UnicodeError, TypeError, RuntimeError):
        result = {"error": "the statement is nested too deeply, or is not valid text."}
    json.dump(result, sys.stdout, default=str)


if __name__ == "__main__":
    main()
