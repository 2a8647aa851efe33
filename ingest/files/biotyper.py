"""The names that a user gave the samples of a Biotyper run.

A run's folder holds `runInfo.json`, and a folder for each analyte that is named by its AnalyteUid.
The sample's name is the AnalyteId. The analyte's own `info` file may repeat it.
"""

import json
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.bruker_spots import Files
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import warn_of

_RUN_INFO = "runInfo.json"
_MAX_BYTES = 16 << 20
_LEVELS = 4  # from an acquisition up to its analyte: 1SLin, 1, 0_A1, and the AnalyteUid

Samples = dict[PurePosixPath, str]  # by the analyte's folder, in lower case


def take_samples(files: Files) -> Samples:
    """Remove each runInfo.json from `files`, and return the samples that it or an `info` names."""
    own: Samples = {}
    listed: Samples = {}
    for name in [name for name in files if name.lower().endswith(("info", "runinfo.json"))]:
        path = PurePosixPath(name.lower())
        if path.name == _RUN_INFO.lower():
            run = _read_run(files.pop(name))
            listed |= {path.parent / folder: sample for folder, sample in run.items()}
        elif path.name == "info" and (sample := _read_analyte(files[name])):
            own[path.parent] = sample
    return own | listed


def sample_at(spot: str, samples: Samples) -> str | None:
    """Return the sample of the analyte in whose folder this spot lies, or None."""
    folder = PurePosixPath(spot.lower())
    above = [folder, *folder.parents][:_LEVELS]
    return next((samples[analyte] for analyte in above if analyte in samples), None)


def sample_above(given: Path) -> str | None:
    """Return the sample of a folder on disk that is an analyte's, or lies in one. Else None."""
    real = Path(os.path.realpath(given))
    for folder in [real, *real.parents][:_LEVELS]:
        run = _on_disk(folder.parent / _RUN_INFO)
        if run and (sample := _read_run(run).get(folder.name.lower())):
            return sample
        info = _on_disk(folder / "info")
        if info and (sample := _read_analyte(info)):
            return sample
    return None


def _on_disk(path: Path) -> Source | None:
    with suppress(InputError):
        return Source.from_file(path)
    return None


def _read_run(file: Source | InputError) -> dict[str, str]:
    """Return the samples of a runInfo.json by their folders. A damaged file gives a warning."""
    try:
        if isinstance(file, InputError):
            raise file
        analytes = _json_object(file).get("Analytes")
        if not isinstance(analytes, list):
            raise InputError(file.path, "it has no list of Analytes")
    except InputError as error:
        warn_of(InputError(error.file, f"{error.cause}; its sample names are not used", error.line))
        return {}
    pairs = [(_field(each, "AnalyteUid").lower(), _field(each, "AnalyteId")) for each in analytes]
    named = [(folder, sample) for folder, sample in pairs if folder and sample]
    if len(named) < len(pairs):
        text.warn(file, f"analytes without an AnalyteUid or AnalyteId: {len(pairs) - len(named)}")
    return dict(named)


def _read_analyte(file: Source | InputError) -> str:
    """Return the sample in an `info` file, or "". Other programs write files of this name too."""
    if isinstance(file, Source):
        with suppress(InputError):
            return _field(_json_object(file), "AnalyteId")
    return ""


def _json_object(file: Source) -> dict[str, Any]:
    blocks = text.blocks(replace(file, limit=_MAX_BYTES))
    try:
        content = json.loads("".join(block for _, block in blocks), strict=False)
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", None)
        raise InputError(file.path, "the JSON is damaged or cut short", line) from None
    return content if isinstance(content, dict) else {}


def _field(record: Any, key: str) -> str:
    value = record.get(key) if isinstance(record, dict) else None
    if not isinstance(value, str | int):
        return ""
    return str(value).strip().encode(errors="replace").decode()  # JSON allows lone surrogates
