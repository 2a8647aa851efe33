"""How the hot loops of the search are compiled, and how they call a measure's methods."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.extending import overload

F = TypeVar("F", bound=Callable[..., Any])

_FAST: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# For loops that allocate nothing: numba would count references to every array at each turn.
_HOT = _FAST | {"_nrt": False}

hot = njit(**_HOT)
# A call with tuples of arrays costs more than a score, so small helpers are inlined.
inlined = njit(**_HOT, forceinline=True)

# numba's cache notices changes to one file only, and the search spans all of this folder.
_SOURCE = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("*.py")))))


def _caching(options: dict[str, Any]) -> Callable[[F], F]:
    def compile_and_keep(function: F) -> F:
        function.__qualname__ += f"-{_SOURCE:08x}"
        return njit(**options, cache=True)(function)

    return compile_and_keep


# For the functions that Python calls. They are kept on disk until this folder changes.
cached = _caching(_FAST)
cached_hot = _caching(_HOT)


def of_measure(stub: F) -> F:
    """Make compiled calls of `stub(self, ...)` run the measure's method of the same name.

    A measure is a named tuple, so numba knows its class, and compiles the search for each class.
    """

    def choose(*arguments: Any) -> Callable[..., Any]:
        return getattr(arguments[0].instance_class, stub.__name__)

    overload(stub, jit_options=_HOT | {"forceinline": True}, strict=False)(choose)
    return stub
