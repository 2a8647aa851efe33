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
    with store.reading(Path(library)) as db:
        for name, value in {"memory_limit": f"{memory // 2}B", **_SWITCHES}.items():
            db.execute(f"SET {name} = ?", [value])
        try:
            _vet(db, sql)
            result, rows = db.execute(sql), list[Any]()
            columns = [column[0] for column in result.description]
            while (row := result.fetchone()) is not None and len(rows) < max_rows:
                if (max_bytes := max_bytes - len(json.dumps(plain(row), default=str))) < 0:
                    break
                rows.append(plain(row))
        except duckdb.Error as error:
            raise queries.explained(error) from None
    return {"columns": columns, "rows": rows, "truncated": row is not None}


def _vet(db: duckdb.DuckDBPyConnection, sql: str) -> None:
    tree = json.loads(db.execute("SELECT json_serialize_sql(?::TEXT)", [sql]).fetchall()[0][0])
    if tree.get("error_type") == "parser":
        raise LibraryError(tree["error_message"])
    if tree["error"] or len(tree["statements"]) != 1 or "\0" in sql:
        raise LibraryError("give one SELECT statement. The server only reads the library.")
    for node in _nodes(tree):
        function = node.get("function_name", "").lower()
        if node.get("type") == "TABLE_FUNCTION":
            function = node["function"].get("function_name", "?").lower()
        if function in _FORBIDDEN or (
            node.get("type") == "TABLE_FUNCTION" and function not in _TABLE_FUNCTIONS
        ):
            raise LibraryError(f"the function {function} is not allowed on the server.")
        if node.get("type") in ("BASE_TABLE", "SHOW_REF"):
            within = {node.get(part, "").lower() for part in ("catalog_name", "schema_name")}
            if set(node["table_name"]) & set("./\\:") or not within <= _SCHEMAS:
                raise LibraryError("only the library's views can be read, not files.")


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    pending = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, dict):
            yield node
        if isinstance(node, dict | list):
            pending += node.values() if isinstance(node, dict) else node


def main() -> None:
    *task, seconds = json.load(sys.stdin)
    orphaned = threading.Timer(2 * seconds, os._exit, [1])  # should the server die first
    orphaned.daemon = True
    orphaned.start()
    try:
        result = answer(*task)
    except SpeclibError as error:
        result = {"error": str(error)[:2000]}
    except (RecursionError, UnicodeError, TypeError, RuntimeError):
        result = {"error": "the statement is nested too deeply, or is not valid text."}
    json.dump(result, sys.stdout, default=str)


if __name__ == "__main__":
    main()
