"""The commands that write a library."""

from pathlib import Path
from typing import Any

import click

from speclib.cli import options
from speclib.cli.terminal import finish, say
from speclib.library import Library, Report

_label = click.option("--label", metavar="NAME", help="A label for every spectrum of the inputs.")
_labels = click.option(
    "--labels", type=options.PATH, metavar="TABLE",
    help="A table with the columns spectrum (a name, a file or a folder) and label.",
)  # fmt: skip
_scheduler = click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to work on.")
_spots = click.option(
    "--spots", type=options.PATH, multiple=True, metavar="TABLE",
    help="Gel spots: spectrum, gel_set, gel, spot, x, y, volume. May be given several times.",
)  # fmt: skip


@click.command()
@options.library
@options.files("inputs", "INPUT", required=False)
@_label
@_labels
@_spots
@_scheduler
@options.settings()
def ingest(library: Path, inputs: tuple[Path, ...], **arguments: Any) -> None:
    """Store spectra in a library, without building it.

    An INPUT is a file, a folder or an archive. Spectra that are stored already are passed over.
    """
    if not (inputs or arguments["spots"] or arguments["labels"]):
        raise click.UsageError("Give an INPUT, --spots or --labels.")
    report = Library(library).ingest(inputs, **arguments)
    _print(_intake(report))
    if report.added:
        say(f"Next: speclib build {library}")
    finish(report.skipped)


@click.command()
@options.library
@options.files("inputs", "INPUT", required=False)
@_label
@_labels
@_spots
@_scheduler
@options.fasta(required=False)
@click.option("--rebuild", is_flag=True, help="Run every job again, on the whole library.")
@options.settings()
def build(library: Path, inputs: tuple[Path, ...], **arguments: Any) -> None:
    """Store spectra, then calibrate, cluster and identify them.

    Only the jobs that are out of date run. The library remembers its settings and its proteins.
    """
    report = Library(library).build(inputs, **arguments)
    info = Library(library).info()
    _print(_intake(report) | _outcome(info))
    if not report.jobs:
        say(f"{library} was up to date.")
    if info["spectra"] and not info["clusters"]:
        say(
            "No clusters: no two spectra are alike enough. Search with `--against spectra`, "
            "give labels with `--label` or `--labels`, or try a wider `--tolerance`."
        )
    finish(report.skipped)


@click.command()
@options.library
@click.argument("sources", nargs=-1, metavar="[SOURCE]...")
@click.option("--spectrum", "spectra", multiple=True, metavar="NAME", help="By its name or id.")
@click.option(
    "--gel-set", "gel_sets", multiple=True, metavar="NAME", help="Its spots, not its spectra."
)
def remove(library: Path, **arguments: Any) -> None:
    """Take spectra out of a library, and bring it up to date.

    A SOURCE is a file or folder that was read, whether or not it still exists.
    """
    say(f"Removed {Library(library).remove(**arguments):,} spectra.")


def _intake(report: Report) -> dict[str, str]:
    again = report.read - report.added
    return {
        "read": f"{report.read:,} spectra" + f", {again:,} of them stored already" * (again > 0),
        "skipped": f"{len(report.skipped):,} files or records",
    }


def _outcome(info: dict[str, Any]) -> dict[str, str]:
    def share(count: int) -> str:
        return f"{count:,} of {info['spectra']:,} spectra ({count / max(info['spectra'], 1):.0%})"

    identified = (
        f"{info['identified_clusters']:,} of {info['clusters']:,} clusters, "
        f"as {info['identified_proteins']:,} proteins"
    )
    spots = (
        f"{info['assigned_spots']:,} of {info['spots']:,} on {info['gels']:,} gels have a cluster, "
        f"{info['inferred_spots']:,} of them by inference"
    )
    if info["preset"] == "msms":
        identified = (
            f"{info['annotated_clusters']:,} of {info['clusters']:,} clusters have a peptide"
        )
    noise = f", {info['noise_clusters']:,} of them noise" * (info["noise_clusters"] > 0)
    return {
        "calibrated": share(info["calibrated"]),
        "removed": f"{info['noise_peaks']:,} of {info['peaks']:,} peaks, as noise",
        "clustered": f"{share(info['clustered'])}, in {info['clusters']:,} clusters{noise}",
        "identified": identified
        if info["database_proteins"] or info["annotated_clusters"]
        else "0 clusters: no --fasta given",
    } | ({"spots": spots} if info["spots"] else {})


def _print(summary: dict[str, str]) -> None:
    for name, text in summary.items():
        click.echo(f"{name:<11} {text}")
