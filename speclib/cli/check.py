"""`speclib check`: test that a library is sound."""

from pathlib import Path

import click

from speclib.cli import options
from speclib.cli.terminal import say
from speclib.errors import LibraryError
from speclib.library import Library
from speclib.rows import Rows


@click.command()
@options.library
@options.prints_rows()
def check(library: Path) -> Rows:
    """Read a whole library, and check that its parts agree."""
    from speclib.schema.checks import VIEWS_RULE  # slow to import

    rows = Library(library).check()
    faults = {row["rule"]: row["faults"] for row in rows if row["faults"]}
    lost_views = faults.pop(VIEWS_RULE, 0)
    if faults:
        broken = "; ".join(f"{rule} ({count} rows do not)" for rule, count in faults.items())
        raise LibraryError(f"{library}: breaks these rules: {broken}. Restore a copy.")
    if lost_views:
        raise LibraryError(
            f"{library}: its data are whole, but it has lost {lost_views} of its views. "
            "Run `speclib build` on it."
        )
    say(f"{library} is sound.")
    return rows
