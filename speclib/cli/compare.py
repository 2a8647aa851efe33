"""`speclib compare`: find the proteins that differ between gel sets."""

from pathlib import Path
from typing import Any

import click

from speclib.cli import options
from speclib.cli.terminal import say
from speclib.library import Library
from speclib.rows import Rows


@click.command()
@options.library
@click.argument("set_a")
@click.argument("set_b")
@click.option(
    "--test",
    type=click.Choice(["moderated", "welch"], case_sensitive=False),
    default="moderated",
    show_default=True,
    help="The t-test.",
)
@click.option("--normalise/--no-normalise", default=True, help="For each gel's loading (default).")
@click.option("--top", type=click.IntRange(min=1), metavar="N", help="Only the clearest changes.")
@options.prints_rows("Draw the volcano plot.")
def compare(library: Path, top: int | None, **arguments: Any) -> Rows:
    """Find the proteins that differ between two gel sets. Ratios are of B over A."""
    rows = Library(library).compare(**arguments)
    changed = sum(row["q_value"] is not None and row["q_value"] < 0.05 for row in rows)
    alone = sum(row["status"] != "both" for row in rows)
    say(
        f"Of {len(rows):,} proteins, {changed:,} differ at q < 0.05; {alone:,} are in one set only."
    )
    return Rows(rows.columns, (list(row.values()) for row in rows[:top]), rows.figure)
