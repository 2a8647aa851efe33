"""The closing summaries that several commands print."""

import click

from speclib.cli.terminal import say
from speclib.library import Report
from speclib.rows import Rows


def intake_summary(report: Report) -> dict[str, str]:
    """Return the lines about what was read and skipped, by their headings."""
    read = f"{report.read:,} spectra"
    if report.read > report.added:
        read += f", {report.read - report.added:,} of them stored already"
    return {"read": read, "skipped": f"{len(report.skipped):,} files or records"}


def print_summary(summary: dict[str, str]) -> None:
    for heading, text in summary.items():
        click.echo(f"{heading:<11} {text}")


def say_identified(rows: Rows, hit_column: str) -> None:
    """Say how many queries were identified. `hit_column` is None for a query without hits."""
    best = [row for row in rows if row["rank"] == 1]
    if not best:
        return
    identified = sum(row["identified"] for row in best)
    message = f"Identified {identified:,} of {len(best):,} queries."
    if without_hits := sum(row[hit_column] is None for row in best):
        message += f" No hits for {without_hits:,}."
    say(message)
