"""The arguments and options that commands share."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Any

import click

from speclib.cli.results import run_and_deliver
from speclib.output import FORMATS
from speclib.rows import Rows
from speclib.settings import Settings, written

Command = Callable[..., Any]
PATH = click.Path(path_type=Path, readable=False)  # our own messages say more than click's
PROFILE_PLOT_HELP = "Draw the profile, its baseline, and the picked and removed peaks."

library = click.argument("library", type=PATH)
top = click.option(
    "--top",
    type=click.IntRange(min=1),
    default=5,
    show_default=True,
    metavar="N",
    help="Hits for each query.",
)
label = click.option("--label", metavar="NAME", help="A label for every spectrum of the inputs.")
labels = click.option(
    "--labels",
    type=PATH,
    metavar="TABLE",
    help="A table with the columns spectrum (a name, a file or a folder) and label, "
    "and perhaps sample and lineage.",
)
unlabel = click.option(
    "--unlabel",
    multiple=True,
    metavar="NAME",
    help="Take the label off a spectrum, a file or a folder, or off all spectra that have this "
    "label. May be given several times.",
)
replace = click.option(
    "--replace",
    is_flag=True,
    help="If a file has changed, take out its stored spectra. The new ones keep their labels, "
    "samples and spots.",
)
lineages = click.option(
    "--lineages",
    type=PATH,
    metavar="FILE",
    help="A taxonomy that gives labels and proteins their ancestors: PAMPA's, UniProt's or NCBI's.",
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to work on.")
spots = click.option(
    "--spots",
    type=PATH,
    multiple=True,
    metavar="TABLE",
    help="Gel spots: spectrum, gel_set, gel, spot, x, y, volume. May be given several times.",
)
samples = click.option(
    "--samples",
    type=PATH,
    metavar="TABLE",
    help="A table of spectrum and sample. Each sample's replicates then get one answer.",
)
report = click.option(
    "--report",
    type=PATH,
    metavar="FILE.html",
    help="Also write the plate report: a map of the wells and a row for each sample, in one file.",
)
_store = click.option("--store", type=PATH, metavar="LIBRARY", help="Keep the rows in it.")
_name = click.option("--name", help="With --store: what to call them.")
_output = click.option("--output", type=PATH, metavar="FILE", help="Write the rows to a file.")


def _format(more_formats: tuple[str, ...]) -> Callable[[Command], Command]:
    return click.option(
        "--format",
        type=click.Choice([*FORMATS, *more_formats], case_sensitive=False),
        help="How to write the rows.  [default: as the output file's ending, else table]",
    )


def files(name: str, metavar: str, required: bool = True) -> Callable[[Command], Command]:
    """Add an argument that takes any number of paths."""
    metavar = f"{metavar}..." if required else f"[{metavar}]..."
    return click.argument(name, type=PATH, nargs=-1, required=required, metavar=metavar)


def fasta(required: bool) -> Callable[[Command], Command]:
    return click.option(
        "--fasta",
        type=PATH,
        multiple=True,
        required=required,
        metavar="FILE",
        help="Protein sequences to identify against. May be given several times.",
    )


def settings(*chosen: str) -> Callable[[Command], Command]:
    """Add options for the chosen settings, or for all. A job's name chooses its settings."""

    def decorate(command: Command) -> Command:
        for field in reversed(fields(Settings)):
            about = field.metadata
            if not chosen or field.name in chosen or about["job"] in chosen:
                text = f"{about['help']}  [default: {written(field.default)}]"
                flag = "--" + field.name.replace("_", "-")
                command = click.option(flag, metavar=about["metavar"], help=text)(command)
        return command

    return decorate


def from_function(function: Callable[..., Any], **helps: str) -> Callable[[Command], Command]:
    """Add an option for each named argument of `function`, with the help that is given for it.

    Types and defaults come from the function, so that the command and Python always agree.
    """

    def decorate(command: Command) -> Command:
        for name, text in reversed(helps.items()):
            argument = signature(function).parameters[name]
            flag = "--" + name.replace("_", "-")
            form = _option_form(argument.annotation)
            command = click.option(flag, default=argument.default, help=text, **form)(command)
        return command

    return decorate


def _option_form(annotation: Any) -> dict[str, Any]:
    """Return the keywords for `click.option` that suit an argument of this type."""
    if annotation is bool:
        return {"is_flag": True}
    numbers = {int: click.IntRange(min=0), float: float}
    return {"type": numbers.get(annotation, str), "show_default": True}


def prints_rows(
    plot: str | None = None, storable: bool = False, more_formats: tuple[str, ...] = ()
) -> Callable[[Callable[..., Rows]], Command]:
    """Print the rows that a command returns, and add --format and --output to it.

    `plot` adds --plot with this help, and `storable` adds --store and --name. A command that
    takes `on_error` is given one that reports each bad input and goes on.
    """

    def decorate(command: Callable[..., Rows]) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            run_and_deliver(command, arguments, (*FORMATS, *more_formats))

        if storable:
            run = _store(_name(run))
        if plot:
            run = click.option("--plot", type=PATH, metavar="FILE.html", help=plot)(run)
        return _format(more_formats)(_output(run))

    return decorate
