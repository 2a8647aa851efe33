"""Marks the analyses whose rows a library can store."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec

from speclib.rows import Rows

P = ParamSpec("P")


def storable(analysis: Callable[P, Rows]) -> Callable[P, Rows]:
    """The rows remember how they were made, for the record of the job that stores them."""

    @wraps(analysis)
    def run(*arguments: P.args, **options: P.kwargs) -> Rows:
        given = signature(analysis).bind(*arguments, **options)
        given.apply_defaults()
        rows = analysis(*arguments, **options)
        rows.parameters = {
            name: _written(x) for name, x in given.arguments.items() if name != "on_error"
        }
        return rows

    return run


def _written(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_written, value))
    return value if value is None or isinstance(value, int | float) else str(value)
