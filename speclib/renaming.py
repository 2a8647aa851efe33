"""Putting a finished file in its target's place, where the system may refuse that for a while."""

import time
from pathlib import Path

# Seconds. A virus scanner, an indexer or a reader's query has usually let go by then.
PATIENCE = 10.0
_FIRST_PAUSE = 0.01
_LONGEST_PAUSE = 0.25


def rename_over(finished: Path, target: Path) -> None:
    """Rename a file over its target in one step, and try again while that is refused.

    Windows refuses while any program has either file open. If it still does after `PATIENCE`
    seconds, the `PermissionError` is raised, and both files are as they were.
    """
    deadline = time.monotonic() + PATIENCE
    pause = _FIRST_PAUSE
    while True:
        try:
            finished.replace(target)
            return
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE)
