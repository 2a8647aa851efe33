"""Run blocks of work on a Dask cluster, through the same functions as on threads."""

import math
import pickle
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from speclib import work
from speclib.errors import SpeclibError
from speclib.version import VERSION

T = TypeVar("T")
_PATIENCE = 10  # seconds, for the scheduler and for its first worker
_WITHOUT_WORKERS = 120  # seconds, for one to come back
_ROLL_CALL = 1  # seconds, between asking the scheduler which workers it has
_MOST_TRIES = 4  # of one call, which may itself be what kills the workers


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Within this block, send work to the Dask scheduler at this address, if one is given."""
    if address is None:
        yield
        return
    try:
        from distributed import Client  # Dask is optional, so it is imported where it is used
    except ImportError:
        raise SpeclibError(
            '--scheduler needs Dask. Install speclib with "[dask]" after its path.'
        ) from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SpeclibError(f"no Dask scheduler answers at {address}: {error}") from None
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        chosen = work.cluster.set(_Dask(client))
        try:
            yield
        finally:
            work.cluster.reset(chosen)


@dataclass
class _Shipment:
    """A task on the cluster, as Dask's futures. Dask frees them when this object goes."""

    pickled: Any
    copies: dict[str, Any] = field(default_factory=dict)  # unpickled, by the worker's address


class _Dask:
    """A `work.Cluster` that runs tasks on Dask's workers.

    Each worker unpickles its own copy of a task, and each call is tied to one worker. Left to
    itself, Dask drops the copies that no call is waiting for, and later sends them again.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._shipments = WeakKeyDictionary[Callable[..., Any], _Shipment]()
        self._lock = threading.RLock()
        self._busy = Counter[str]()  # the calls that each worker has in hand
        self._known: dict[str, int] = {}
        self._asked = -math.inf
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise SpeclibError("the Dask scheduler has no workers.") from None
        self.threads = max(1, sum(self._workers().values()))

    def ship(self, task: Callable[..., T]) -> Callable[..., T]:
        """Return a function that calls the task on a worker. The task is sent if it is new."""
        if task not in self._shipments:
            # It is submitted, not scattered, so that the scheduler can resend it when a worker
            # dies. As an array, Dask sends it without another copy.
            pickled = np.frombuffer(pickle.dumps(task, protocol=5), np.uint8)
            self._shipments[task] = _Shipment(self._client.submit(np.asarray, pickled, pure=False))
        return partial(self._call, self._shipments[task])

    def _workers(self) -> dict[str, int]:
        """Return each worker's number of threads, having checked the release of any new one."""
        with self._lock:
            if time.monotonic() > self._asked + _ROLL_CALL:
                present = self._client.nthreads()
                if new := [worker for worker in present if worker not in self._known]:
                    self._check_release(new)
                self._known, self._asked = present, time.monotonic()
            return self._known

    def _check_release(self, workers: list[str]) -> None:
        # The probe is text, since a worker without speclib could not unpickle a function of ours.
        probe = "__import__('speclib').__version__"
        versions = self._client.run(eval, probe, workers=workers, on_error="return")
        for worker, version in versions.items():
            if version != VERSION and not isinstance(version, OSError):  # or it has just died
                raise SpeclibError(f"the Dask worker {worker} needs speclib {VERSION}: {version}")

    def _call(self, shipment: _Shipment, *arguments: Any) -> Any:
        """Return the task's result from the least busy worker or, if that dies, from another."""
        from distributed import KilledWorker

        pickled = pickle.dumps(arguments, protocol=5)  # Dask would look for tasks inside tuples
        cause: object = f"{_MOST_TRIES} workers died on the same task"
        try:
            for _ in range(_MOST_TRIES):
                with self._least_busy() as worker:
                    future = self._submit(shipment, pickled, worker)
                    answer = _fetched(future)
                    while worker in self._workers():
                        if wait([answer], _ROLL_CALL).done:
                            return answer.result()
                    future.cancel()
        except (KilledWorker, CancelledError, OSError) as error:
            cause = error
        raise SpeclibError(f"the Dask cluster failed: {cause}. Finished jobs are kept.")

    @contextmanager
    def _least_busy(self) -> Iterator[str]:
        """Give the address of the worker with the fewest calls for its threads, and count one."""
        deadline = time.monotonic() + _WITHOUT_WORKERS
        while not (workers := self._workers()):
            if time.monotonic() > deadline:
                raise ConnectionError("it has no workers left")
            time.sleep(_ROLL_CALL)
        with self._lock:
            worker = min(workers, key=lambda worker: self._busy[worker] / workers[worker])
            self._busy[worker] += 1
        try:
            yield worker
        finally:
            with self._lock:
                self._busy[worker] -= 1

    def _submit(self, shipment: _Shipment, arguments: bytes, worker: str) -> Any:
        """Start a call on this worker, which first unpickles the task if it has not yet."""
        submit = partial(self._client.submit, workers=[worker], pure=False)
        with self._lock:
            if worker not in shipment.copies:
                shipment.copies[worker] = submit(pickle.loads, shipment.pickled)
        return submit(_apply, shipment.copies[worker], arguments)


def _fetched(future: Any) -> Future[Any]:
    """Fetch a result in the background. Dask's own timeout would break off a slow transfer."""
    answer = Future[Any]()

    def fetch() -> None:
        try:
            answer.set_result(future.result())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=fetch, daemon=True).start()
    return answer


def _apply(task: Callable[..., T], arguments: bytes) -> T:
    return task(*pickle.loads(arguments))
