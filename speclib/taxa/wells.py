"""The sample that a Bruker spectrum's path implies: all acquisitions of one spot are replicates."""

import hashlib
import os
import re

# flexControl saves an acquisition as PLATE/0_F10/2/1SLin, where 0_F10 is the spot.
_ACQUISITION = re.compile(
    r"(?:(?P<plate>.*)/)?(?P<well>[^/]+)/\d+/\d+S(?:Lin|Ref)(?:/pdata/\d+)?", re.IGNORECASE
)


def sample_of_well(file: str, on_disk: bool = True) -> str | None:
    """Return a name such as `plate1/0_F10#5c1e09ab` for a fid or peaklist.xml, or else None.

    The digits are a digest of the plate's whole path, since names such as `plate1` are used again.
    A path that is not `on_disk`, such as an upload's, is taken as it is.
    """
    folder, name = os.path.split(file)
    if name.lower() not in ("fid", "peaklist.xml") or "\0" in folder:
        return None
    if on_disk:
        folder = os.path.realpath(folder)
    folder = os.fsencode(folder.replace(os.sep, "/")).decode("utf-8", "backslashreplace")
    found = _ACQUISITION.fullmatch(folder)
    if not found:
        return None
    plate = found["plate"] or ""
    digest = hashlib.sha256(plate.encode()).hexdigest()[:8]
    return f"{plate.rpartition('/')[2]}/{found['well']}#{digest}".removeprefix("/")
