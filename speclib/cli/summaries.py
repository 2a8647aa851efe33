"""The closing summaries that several commands print."""

from collections.abc import Mapping
from typing import Any

import click

from speclib.cli.terminal import say
from speclib.library import Report
from speclib.rows import Rows


def intake_summary(report: Report, arguments: Mapping[str, Any]) -> dict[str, str]:
    """Return the lines about what was read, skipped, replaced and labelled, by their headings."""
    read = f"{report.read:,} spectra"
    if report.read > report.added:
        read += f", {report.read - report.added:,} of them stored already"
    summary = {"read": read, "skipped": f"{len(report.skipped):,} files or records"}
    if arguments["replace"]:
        summary["replaced"] = f"{report.replaced:,} spectra whose files have changed"
    elif report.changed:
        summary["changed"] = f"{report.changed:,} spectra, kept as they were; see --replace"
    is_asked = any(arguments[name] for name in ("label", "labels", "unlabel"))
    if is_asked or report.labels_set or report.labels_missing:
        summary["labels"] = _labels_line(report)
    return summary


def _labels_line(report: Report) -> str:
    line = (
        f"{report.labels_set:,} set, {report.labels_replaced:,} replaced, "
        f"{report.labels_missing:,} missing"
    )
    if report.labels_removed:
        line += f", {report.labels_removed:,} taken off"
    if report.labels_unmatched:
        line += f"; rows that name no spectrum: {report.labels_unmatched:,}"
    return line


def print_summary(summary: dict[str, str]) -> None:
    for heading, text in summary.items():
        click.echo(f"{heading:<11} {text}")


def say_identified(rows: Rows, hit_column: str) -> None:
    """Say how many queries were identified. `hit_column` is None for a query without hits."""
    best = [row for row in rows if row["rank"] == 1]
    if not best:
        return
    identified = sum(row["identified"] for row in best)
    what = "samples" if "replicates" in rows.columns else "queries"
    message = f"Identified {identified:,} of {len(best):,} {what}."
    poor = sum(row.get("verdict") == "poor" for row in best)
    counts = {
        "Only an ancestor for {:,}.": sum(
            bool(row.get("taxon")) and not row["identified"] for row in best
        ),
        "Several labels fit {:,}.": sum(row.get("verdict") == "ambiguous" for row in best),
        "Too poor to judge: {:,}.": poor,
        "No hits for {:,}.": sum(row[hit_column] is None for row in best) - poor,
        "Replicates disagree in {:,}.": sum(
            (row.get("note") or "").startswith("replicates disagree") for row in best
        ),
    }
    say(" ".join([message, *(words.format(count) for words, count in counts.items() if count)]))
