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
    rows = Library(library).check()
    broken = [f"{row['rule']} ({row['faults']} rows do not)" for row in rows if row["faults"]]
    if broken:
        raise LibraryError(f"{library}: breaks these rules: {'; '.join(broken)}. Restore a copy.")
    say(f"{library} is sound.")
    return rows
