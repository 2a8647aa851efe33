"""The warnings of one piece of work, for a cache or a page that must repeat them."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("speclib")


@contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """Note the warnings that this thread gives, and let them pass."""
    messages: list[str] = []
    thread = threading.get_ident()

    def note(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.WARNING:
            messages.append(record.getMessage())
        return True

    log.addFilter(note)
    try:
        yield messages
    finally:
        log.removeFilter(note)
