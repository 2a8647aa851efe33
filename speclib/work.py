"""Long work: spread over threads in blocks, and reported as it goes."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any, TypeVar

from speclib.errors import SettingError

T = TypeVar("T")

# Wraps the steps of some work, given what it is and how many steps it has, if that is known.
Tracker = Callable[[Iterable[Any], str, int | None], Iterable[Any]]
tracker: ContextVar[Tracker | None] = ContextVar("tracker", default=None)


def track(steps: Iterable[T], what: str, total: int | None = None) -> Iterable[T]:
    """The steps, with their progress shown if anybody is watching."""
    watching = tracker.get()
    return watching(steps, what, total) if watching else steps


def thread_count() -> int:
    """SPECLIB_THREADS, or else every core that this process may use."""
    if chosen := os.environ.get("SPECLIB_THREADS"):
        if not chosen.isdecimal() or int(chosen) < 1:
            raise SettingError(f"SPECLIB_THREADS must be a whole number above 0: {chosen!r}")
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_blocks(task: Callable[[int, int], T], count: int, what: str, size: int = 512) -> Iterator[T]:
    """`task(start, stop)` for each block of `range(count)`, in order; once even if it is empty.

    The blocks do not depend on the number of threads, so neither does the result.
    """
    if count <= size:
        yield task(0, count)
        return
    starts = range(0, count, size)
    pool = ThreadPoolExecutor(thread_count())
    try:
        results = pool.map(lambda start: task(start, min(start + size, count)), starts)
        yield from track(results, what, len(starts))
    finally:
        pool.shutdown(cancel_futures=True)  # Ctrl-C waits for the running blocks only
