"""Where a command's rows go: to standard output or a file, a figure, and a library."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from inspect import signature
from pathlib import Path
from typing import Any

from speclib.cli.terminal import Skips, finish, say
from speclib.drafts import plain_name
from speclib.errors import SettingError, SpeclibError
from speclib.figures import CONFIG
from speclib.ingest.files.source import files_found
from speclib.ingest.targets import Target
from speclib.library import Library
from speclib.output import format_of, is_binary, print_rows, write_rows
from speclib.rows import Rows


def run_and_deliver(
    command: Callable[..., Rows], arguments: dict[str, Any], formats: Sequence[str]
) -> None:
    """Run a command, and send its rows where the options say. Bad targets are refused first."""
    output, plot = _target("output", arguments), _target("plot", arguments)
    format = arguments.pop("format") or format_of(arguments["output"], formats)
    if is_binary(format) and not output and sys.stdout.isatty():
        raise SettingError(f"{format} is not text, so name a file with --output")
    if plot and not plain_name(plot.path).endswith((".html", ".htm")):
        raise SettingError(f"{plot.path}: figures are web pages, so end the name with .html")
    del arguments["output"]
    arguments.pop("plot", None)
    store_in = arguments.pop("store", None)
    store_as = arguments.pop("name", None)

    skipped = Skips()
    if "on_error" in signature(command).parameters:
        arguments["on_error"] = skipped
    with _noting_files(bool(output or plot or arguments.get("report"))):
        rows = command(**arguments)
        if skipped and not rows:
            raise SpeclibError("nothing could be read.")
        try:
            if store_in:
                say(f"Stored in {store_in}: {Library(store_in).store(rows, store_as)}.")
            if plot:
                _save_figure(rows, plot)
        except SpeclibError:
            _deliver(rows, format, output)  # The work is done, and should not be lost.
            raise
        _deliver(rows, format, output)  # This comes last, since `| head` ends the command here.
    finish(skipped)


def _target(name: str, arguments: dict[str, Any]) -> Target | None:
    """Return the file that an option names, unless the command needs it for something else."""
    path = arguments.get(name)
    if path is None:
        return None
    values = (value for other, value in arguments.items() if other != name)
    several = (value if isinstance(value, tuple) else [value] for value in values)
    others = [other for value in several for other in value if isinstance(other, Path)]
    target = Target(path, others)
    if os.path.realpath(path) in map(os.path.realpath, others):
        raise SettingError(f"{path} is also read or written otherwise. Choose another name.")
    return target


@contextmanager
def _noting_files(wanted: bool) -> Iterator[None]:
    token = files_found.set(set() if wanted else None)
    try:
        yield
    finally:
        files_found.reset(token)


def _save_figure(rows: Rows, plot: Target) -> None:
    page = rows.figure().to_html(config=CONFIG)
    with plot.open() as file:
        file.write(page.encode(errors="backslashreplace"))


def _deliver(rows: Rows, format: str, output: Target | None) -> None:
    if output is None:
        print_rows(rows, format)
    else:
        with output.open() as file:
            write_rows(rows, format, file)
