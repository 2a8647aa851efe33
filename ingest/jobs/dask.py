"""Run blocks of work on a Dask cluster, through the same functions as on threads."""

import operator
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

from speclib import work
from speclib.errors import SpeclibError
from speclib.version import VERSION

T = TypeVar("T")
_PATIENCE = 10  # seconds, for the scheduler and for its first worker
_WITHOUT_WORKERS = 120  # seconds, for one to come back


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
    with client:
        chosen = work.cluster.set(_Dask(client))
        try:
            yield
        finally:
            work.cluster.reset(chosen)


class _Dask:
    """A `work.Cluster` that runs tasks on Dask's workers."""

    def __init__(self, client: Any) -> None:
        self._client = client
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise SpeclibError("the Dask scheduler has no workers.") from None
        # The probe is text, since a worker without speclib could not unpickle a function of ours.
        probe = "__import__('speclib').__version__"
        for worker, version in client.run(eval, probe, on_error="return").items():
            if version != VERSION:
                raise SpeclibError(f"the Dask worker {worker} needs speclib {VERSION}: {version}")
        self.threads: int = sum(client.nthreads().values())

    def ship(self, task: Callable[..., T]) -> Callable[..., T]:
        """Send the task to the cluster once, and return a function that calls it there."""
        # It is submitted, not scattered, so that the scheduler can resend it when a worker dies.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            held = self._client.submit(pickle.loads, pickle.dumps(task), pure=False)
        return lambda *arguments: self._result(
            self._client.submit(operator.call, held, *arguments, pure=False)
        )

    def _result(self, future: Any) -> Any:
        """Wait for the result for as long as the cluster has workers."""
        from distributed import KilledWorker

        deadline = time.monotonic() + _WITHOUT_WORKERS
        try:
            while time.monotonic() < deadline:
                try:
                    return future.result(timeout=5)
                except TimeoutError:
                    if self._client.nthreads():
                        deadline = time.monotonic() + _WITHOUT_WORKERS
            cause: object = "it has no workers left"
        except (KilledWorker, CancelledError, OSError) as error:
            cause = error
        raise SpeclibError(f"the Dask cluster failed: {cause}. Finished jobs are kept.")
