"""`--report`: the file is checked before the work, and written after it."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from speclib.drafts import plain_name
from speclib.errors import InputError, OnError, SettingError
from speclib.ingest.targets import Target

if TYPE_CHECKING:
    from speclib.search.plates.report import PlateReport


class ReportFile:
    """The file of one report. Pass `on_error` to the readers, so that it lists what was skipped."""

    def __init__(
        self, path: str | PathLike[str], inputs: Iterable[object], on_error: OnError | None
    ) -> None:
        if not plain_name(Path(path)).endswith((".html", ".htm")):
            raise SettingError(f"{path}: a report is a web page, so end the name with .html")
        files = [Path(given) for given in inputs if isinstance(given, str | PathLike)]
        self._target = Target(Path(path), files)
        self._on_error = on_error
        self._skipped: list[str] = []

    def on_error(self, error: InputError) -> None:
        if self._on_error is None:
            raise error
        self._skipped.append(f"Skipped {error}")
        self._on_error(error)

    def save(self, report: "PlateReport") -> None:
        from speclib.search.plates.page import save_report

        report.warnings += self._skipped
        save_report(report, self._target)
