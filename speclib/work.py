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
    """The same function, run on the cluster if there is one.

    The task, with all that it holds, goes to each worker once, and stays there for as long as the
    caller keeps it. The arguments travel with each call.
    """
    remote = cluster.get()
    return remote.ship(task) if remote else task


def in_blocks(task: Callable[[int, int], T], count: int, what: str, size: int = 512) -> Iterator[T]:
    """Yield `task(start, stop)` for each block of `range(count)`, in order.

    The task runs once even if `count` is 0. `what` is the title of the progress bar. The blocks do
    not depend on the number of threads, so neither does the result.
    """
    return _in_blocks(task, count, what, size, shipping=False)


def in_shipped_blocks(
    task: Callable[..., T],
    arguments: Callable[[int, int], tuple[Any, ...]],
    count: int,
    what: str,
    size: int = 512,
) -> Iterator[T]:
    """Yield `task(*arguments(start, stop))` as `in_blocks` would, on the cluster if there is one.

    The task should hold what all blocks share, and `arguments` give only a block's own data.
    """
    run = shipped(task) if count > size else task
    return _in_blocks(lambda *block: run(*arguments(*block)), count, what, size, shipping=True)


def _in_blocks(
    task: Callable[[int, int], T], count: int, what: str, size: int, shipping: bool
) -> Iterator[T]:
    if count <= size:
        yield task(0, count)
        return
    starts = range(0, count, size)
    tasks = (partial(task, start, min(start + size, count)) for start in starts)
    yield from track(ahead(tasks, shipping), what, len(starts))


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
