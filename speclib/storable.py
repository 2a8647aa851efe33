"""Marks the analyses whose rows a library can store."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec

from speclib.rows import Rows

P = ParamSpec("P")


def storable(analysis: Callable[P, Rows]) -> Callable[P, Rows]:
    """Put the call's arguments into `rows.parameters`, which a library records with the rows."""

    @wraps(analysis)
    def run(*arguments: P.args, **options: P.kwargs) -> Rows:
        given = signature(analysis).bind(*arguments, **options)
        given.apply_defaults()
        rows = analysis(*arguments, **options)
        rows.parameters = {
            name: _written(value) for name, value in given.arguments.items() if name != "on_error"
        }
        return rows

    return run


def _written(value: Any) -> Any:
    """Return an argument in a form that JSON can hold."""
    if isinstance(value, list | tuple):
        return list(map(_written, value))
    return value if value is None or isinstance(value, int | float) else str(value)
