"""Whether a file that was read earlier has left its place."""

import os
from pathlib import Path


def is_gone(source: str) -> bool:
    """Return whether nothing has this path. An archive's member is there while the archive is."""
    if os.path.lexists(source):
        return False
    # `os.path` answers False where `Path` would raise for lack of permission.
    return not any(map(os.path.isfile, Path(source).parents))
