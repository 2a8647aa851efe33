"""The arguments and options that commands share."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Any

import click

from speclib.cli.output import FORMATS
from speclib.errors import SettingError
from speclib.settings import Settings, written

Command = Callable[..., Any]
PATH = click.Path(path_type=Path, readable=False)  # our own messages say more than click's

library = click.argument("library", type=PATH)
top = click.option(
    "--top", type=click.IntRange(min=1), default=5, show_default=True, metavar="N",
    help="Hits for each query.",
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


def rows(command: Command) -> Command:
    """--format and --output."""

    @wraps(command)
    def checked(**arguments: Any) -> Any:
        refuse_to_overwrite("output", arguments)
        return command(**arguments)

    output = click.option("--output", type=PATH, metavar="FILE", help="Write the rows to a file.")
    format = click.option(
        "--format", type=click.Choice(list(FORMATS), case_sensitive=False),
        help="How to write the rows.  [default: as the output file's ending, else table]",
    )  # fmt: skip
    return format(output(checked))


def refuse_to_overwrite(name: str, arguments: dict[str, Any]) -> None:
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
