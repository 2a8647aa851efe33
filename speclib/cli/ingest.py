"""`speclib ingest`: store spectra without building the library."""

from pathlib import Path
from typing import Any

import click

from speclib.cli import options
from speclib.cli.summaries import intake_summary, print_summary
from speclib.cli.terminal import finish, say
from speclib.library import Library


@click.command()
@options.library
@options.files("inputs", "INPUT", required=False)
@options.label
@options.labels
@options.unlabel
@options.lineages
@options.spots
@options.replace
@options.scheduler
@options.settings()
def ingest(library: Path, inputs: tuple[Path, ...], **arguments: Any) -> None:
    """Store spectra in a library, without building it.

    An INPUT is a file, a folder or an archive. Spectra that are stored already are passed over.
    """
    if not (inputs or any(arguments[name] for name in ("spots", "labels", "unlabel", "lineages"))):
        raise click.UsageError("Give an INPUT, --spots, --labels, --unlabel or --lineages.")
    report = Library(library).ingest(inputs, **arguments)
    print_summary(intake_summary(report, arguments))
    if report.added and not report.jobs:
        say(f"Next: speclib build {library}")
    finish(report.skipped)
