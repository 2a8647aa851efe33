"""A plate report as HTML: within a page of the server, or as one file that works offline."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import fields
from datetime import datetime
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from speclib.figures import CONFIG
from speclib.ingest.targets import Target
from speclib.output import write_rows
from speclib.rows import Rows
from speclib.search.headings import cell, heading, percent
from speclib.search.plates.report import Answer, PlateReport, well_names
from speclib.search.sentences import VERDICTS, strength
from speclib.settings import Settings, written
from speclib.version import VERSION

_SERVER = "speclib.search.server"  # whose templates, style and scripts the file shares
MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
# Gives each answer the address of a page of its own, or None.
Addresses = Callable[[list[Answer]], Sequence[str | None]]


def table_file(rows: Rows, format: str) -> bytes:
    """Return rows as CSV or xlsx. Excel reads CSV as UTF-8 only if it starts with that mark."""
    content = io.BytesIO()
    write_rows(rows, format, content)
    needs_mark = format == "csv" and not content.getvalue().isascii()
    return b"\xef\xbb\xbf" * needs_mark + content.getvalue()


def embedded(rows: Rows, format: str) -> str:
    """Return an address that holds the whole file, for a result that no server keeps."""
    content = base64.b64encode(table_file(rows, format)).decode()
    return f"data:{MEDIA_TYPES[format]};base64,{content}"


def context_of(report: PlateReport, addresses: Addresses | None = None) -> dict[str, Any]:
    """Return what the template `plate_report.html` needs."""
    in_wells = (one for plate in report.plates for held in plate.wells.values() for one in held)
    answers = list(dict.fromkeys(sample.answer for sample in (*report.samples, *in_wells)))
    links = addresses(answers) if addresses else [None] * len(answers)
    rows = report.rows()
    made = {"Made": f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}, by speclib {VERSION}"}
    return {
        "report": report,
        "facts": report.facts | {"Settings": _main_settings(report.settings)} | made,
        "all_settings": _written(report.settings),
        "downloads": {format: embedded(rows, format) for format in MEDIA_TYPES},
        "number_of": {answer: number for number, answer in enumerate(answers)},
        "details": {"config": CONFIG, "answers": list(map(_details, answers, links))},
        "verdicts": VERDICTS,
        "well_names": well_names,
        "strength": strength,
        "heading": heading,
        "cell": cell,
    }


def save_report(report: PlateReport, target: Target) -> None:
    """Write the report as one file, with its style and scripts inside it."""
    templates = Environment(
        loader=PackageLoader(_SERVER), autoescape=True, undefined=StrictUndefined
    )
    static = files(_SERVER) / "static"
    scripts = [files("plotly") / "package_data/plotly.min.js", static / "page.js"]
    page = templates.get_template("offline.html").render(
        style=(static / "style.css").read_text("utf-8"),
        scripts=[script.read_text("utf-8") for script in (*scripts, static / "plate.js")],
        **context_of(report),
    )
    with target.open() as file:
        file.write(page.encode(errors="backslashreplace"))


def _details(answer: Answer, address: str | None) -> dict[str, Any]:
    """Return what opens when a well or a sample is chosen."""
    note = answer.note and f"{answer.note[0].upper()}{answer.note[1:]}."
    peaks, has_rival = answer.mirrored.deciding, answer.runner_up and not answer.is_mixture
    return {
        "sentence": answer.sentence,
        "verdict": answer.verdict,
        "note": note,
        "figure": answer.mirrored.figure,
        "rivals": has_rival and f"{answer.best_match} and {answer.runner_up}",
        "deciding": [(f"{peak.mz:.2f}", percent(peak.height), peak.favours) for peak in peaks],
        "address": address,
    }


def _written(settings: Settings) -> dict[str, str]:
    return {x.name.replace("_", "-"): written(getattr(settings, x.name)) for x in fields(settings)}


def _main_settings(settings: Settings) -> str:
    """Return the preset and the tolerance, and whatever else departs from that preset."""
    usual = _written(Settings.of(preset=settings.preset))
    return "; ".join(
        f"{name} {value}"
        for name, value in _written(settings).items()
        if name in ("preset", "tolerance") or value != usual[name]
    )
