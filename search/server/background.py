"""Slow reports are worked out in the background, so that their pages still open at once."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Any

from flask import abort

_PATIENCE = 0.7  # seconds that a request waits for its report
_MOST_KEPT = 12
_MOST_RUNNING = 3


class Background:
    """The reports that were asked for last. Threads may share it."""

    def __init__(self) -> None:
        self._reports: dict[Hashable, Future] = {}  # from the one that was wanted longest ago
        self._lock = threading.Lock()

    def result(self, key: Hashable, work: Callable[[], Any], insist: bool = False) -> Any:
        """Return what `work` gives, or raise its error. Return None if it takes longer."""
        with self._lock:
            report = self._reports.pop(key, None) or self._start(work)
            self._reports[key] = report
            finished = [other for other, one in self._reports.items() if one.done()]
            for other in finished[:-_MOST_KEPT]:
                del self._reports[other]
        if not wait([report], None if insist else _PATIENCE).done:
            return None
        if report.exception():  # Its cause may pass, so the next request tries again.
            with self._lock:
                self._reports.pop(key, None)
        return report.result()

    def _start(self, work: Callable[[], Any]) -> Future:
        if sum(not report.done() for report in self._reports.values()) >= _MOST_RUNNING:
            abort(429, "The server is busy with other reports. Try again in a moment.")
        report: Future = Future()

        def run() -> None:
            try:
                report.set_result(work())
            except Exception as error:  # The request that waits must get an answer.
                report.set_exception(error)

        threading.Thread(target=run, daemon=True).start()  # It must not delay the server's end.
        return report
