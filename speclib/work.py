"""Long work: spread in blocks over threads or a Dask cluster, and reported as it goes."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from functools import partial
from typing import Any, Protocol, TypeVar

from speclib.errors import SettingError

T = TypeVar("T")


class Cluster(Protocol):
    threads: int

    def ship(self, task: Callable[..., T]) -> Callable[..., T]: ...


# Wraps the steps of some work, given what it is and how many steps it has, if that is known.
Tracker = Callable[[Iterable[Any], str, int | None], Iterable[Any]]
tracker: ContextVar[Tracker | None] = ContextVar("tracker", default=None)
cluster: ContextVar[Cluster | None] = ContextVar("cluster", default=None)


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


def shipped(task: Callable[..., T]) -> Callable[..., T]:
    """The same function, run on the cluster if there is one. What it holds is sent only once."""
    remote = cluster.get()
    return remote.ship(task) if remote else task


def in_blocks(
    task: Callable[[int, int], T], count: int, what: str, size: int = 512, ship: bool = False
) -> Iterator[T]:
    """Yield `task(start, stop)` for each block of `range(count)`, in order.

    The task runs once even if `count` is 0. `what` is the title of the progress bar. With `ship`,
    the blocks go to the Dask cluster if there is one. The blocks do not depend on the number of
    threads, so neither does the result.
    """
    if count <= size:
        yield task(0, count)
        return
    starts = range(0, count, size)
    task = shipped(task) if ship else task
    tasks = (partial(task, start, min(start + size, count)) for start in starts)
    yield from track(ahead(tasks, ship), what, len(starts))


def ahead(tasks: Iterable[Callable[[], T]], shipping: bool = False) -> Iterator[T]:
    """Each task's result, in order. Only a few run ahead, so memory does not grow with them."""
    remote = cluster.get() if shipping else None
    threads = 2 * remote.threads if remote else thread_count()
    pool = ThreadPoolExecutor(threads)
    running = deque[Future[T]]()
    try:
        for task in tasks:
            running.append(pool.submit(task))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(wait=not remote, cancel_futures=True)  # Ctrl-C waits for running tasks only
