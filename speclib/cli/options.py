"""The arguments and options that commands share."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Any

import click

from speclib.cli.terminal import Skips, finish, say
from speclib.errors import SettingError, SpeclibError
from speclib.figures import CONFIG
from speclib.library import Library
from speclib.output import FORMATS, print_rows
from speclib.rows import Rows
from speclib.settings import Settings, written

Command = Callable[..., Any]
PATH = click.Path(path_type=Path, readable=False)  # our own messages say more than click's

library = click.argument("library", type=PATH)
top = click.option(
    "--top", type=click.IntRange(min=1), default=5, show_default=True, metavar="N",
    help="Hits for each query.",
)  # fmt: skip
_output = click.option("--output", type=PATH, metavar="FILE", help="Write the rows to a file.")
_format = click.option(
    "--format", type=click.Choice(list(FORMATS), case_sensitive=False),
    help="How to write the rows.  [default: as the output file's ending, else table]",
)  # fmt: skip


def files(name: str, metavar: str, required: bool = True) -> Callable[[Command], Command]:
    metavar = f"{metavar}..." if required else f"[{metavar}]..."
    return click.argument(name, type=PATH, nargs=-1, required=required, metavar=metavar)


def fasta(required: bool) -> Callable[[Command], Command]:
    return click.option(
        "--fasta", type=PATH, multiple=True, required=required, metavar="FILE",
        help="Protein sequences to identify against. May be given several times.",
    )  # fmt: skip


def settings(*chosen: str) -> Callable[[Command], Command]:
    """An option for each setting that is named, or whose job is. With no names, for all."""

    def decorate(command: Command) -> Command:
        for field in reversed(fields(Settings)):
            about = field.metadata
            if not chosen or field.name in chosen or about["job"] in chosen:
                text = f"{about['help']}  [default: {written(field.default)}]"
                flag = "--" + field.name.replace("_", "-")
                command = click.option(flag, metavar=about["metavar"], help=text)(command)
        return command

    return decorate


def of(function: Callable[..., Any], **helps: str) -> Callable[[Command], Command]:
    """Options for these arguments of a Python function, with its defaults, so the two agree."""

    def decorate(command: Command) -> Command:
        for name, text in reversed(helps.items()):
            argument = signature(function).parameters[name]
            kind: Any = {int: click.IntRange(min=0), float: float}.get(argument.annotation, str)
            form = (
                {"is_flag": True}
                if argument.annotation is bool
                else {"type": kind, "show_default": True}
            )
            command = click.option(
                "--" + name.replace("_", "-"), default=argument.default, help=text, **form
            )(command)
        return command

    return decorate


def prints_rows(
    plot: str | None = None, storable: bool = False
) -> Callable[[Callable[..., Rows]], Command]:
    """Print the rows that a command returns, with --format, --output and perhaps --plot.

    A command that reads spectra takes `on_error`, and gets one that reports them and goes on.
    """

    def decorate(command: Callable[..., Rows]) -> Command:
        @wraps(command)
        def run(format: str | None, **arguments: Any) -> None:
            for name in arguments.keys() & {"output", "plot"}:
                _refuse_to_overwrite(name, arguments)
            output, figure = arguments.pop("output"), arguments.pop("plot", None)
            if figure and figure.suffix.lower() not in (".html", ".htm"):
                raise SettingError(f"{figure}: figures are web pages, so end the name with .html")
            keeper, called = arguments.pop("store", None), arguments.pop("name", None)
            skipped = Skips()
            if "on_error" in signature(command).parameters:
                arguments["on_error"] = skipped
            rows = command(**arguments)
            if skipped and not rows:
                raise SpeclibError("nothing could be read.")
            if keeper:
                say(f"Stored in {keeper}: {Library(keeper).store(rows, called)}.")
            if figure:
                rows.figure().write_html(figure, config=CONFIG)
            print_rows(rows, format, output)  # last, since `| head` ends the command here
            finish(skipped)

        if storable:
            run = click.option("--name", help="With --store: what to call them.")(run)
            run = click.option(
                "--store", type=PATH, metavar="LIBRARY", help="Keep the rows in it."
            )(run)
        if plot:
            run = click.option("--plot", type=PATH, metavar="FILE.html", help=plot)(run)
        return _format(_output(run))

    return decorate


def _refuse_to_overwrite(name: str, arguments: dict[str, Any]) -> None:
    """Stop before the work if the file to be written is one that the command reads."""
    target = arguments[name]
    if target is None:
        return
    if not target.parent.is_dir():
        raise SettingError(f"{target}: there is no folder {target.parent}")
    for other, value in arguments.items():
        for path in value if isinstance(value, tuple) else [value]:
            if other != name and isinstance(path, Path) and path.resolve() == target.resolve():
                raise SettingError(
                    f"{target} is also read or written otherwise. Choose another name."
                )
