"""`speclib build`: store spectra, and run the jobs that are out of date."""

from pathlib import Path
from typing import Any

import click

from speclib.cli import options
from speclib.cli.summaries import intake_summary, print_summary
from speclib.cli.terminal import finish, say
from speclib.library import Library
from speclib.search.headline import headline_of_build
from speclib.search.kinds import Kind
from speclib.search.latest import Latest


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
@options.fasta(required=False)
@click.option("--rebuild", is_flag=True, help="Run every job again, on the whole library.")
@options.settings()
def build(library: Path, inputs: tuple[Path, ...], **arguments: Any) -> None:
    """Store spectra, then calibrate, cluster and identify them.

    Only the jobs that are out of date run. The library remembers its settings and its proteins.
    """
    report = Library(library).build(inputs, **arguments)
    info = Library(library).info()
    print_summary(
        intake_summary(report, arguments) | _library_summary(info, Latest(library).kind())
    )
    if not report.jobs:
        say(f"{library} was up to date.")
    if info["spectra"] > info["poor"] and not info["clusters"]:
        say(
            "No clusters: no two spectra are alike enough. Search with `--against spectra`, "
            "give labels with `--label` or `--labels`, or try a wider `--tolerance`."
        )
    finish(report.skipped)


def _library_summary(info: dict[str, Any], kind: Kind) -> dict[str, str]:
    """Return the summary's lines about the whole library, by their headings."""

    def share(count: int) -> str:
        return f"{count:,} of {info['spectra']:,} spectra ({count / max(info['spectra'], 1):.0%})"

    clustered = f"{share(info['clustered'])}, in {info['clusters']:,} clusters"
    if info["noise_clusters"]:
        clustered += f", {info['noise_clusters']:,} of them noise"
    summary = {
        "calibrated": share(info["calibrated"]),
        "removed": f"{info['noise_peaks']:,} of {info['peaks']:,} peaks, as noise",
        "clustered": clustered,
        "identified": _identified_line(info, kind),
    }
    if info["poor"]:
        summary = {"poor": f"{share(info['poor'])}, left out of clusters"} | summary
    summary |= headline_of_build(info)
    if "model_labels" in info and not info["database_proteins"]:
        del summary["identified"]  # organisms need no sequences
    if info["spots"]:
        summary["spots"] = (
            f"{info['assigned_spots']:,} of {info['spots']:,} on {info['gels']:,} gels "
            f"have a cluster, {info['inferred_spots']:,} of them by inference"
        )
    return summary


def _identified_line(info: dict[str, Any], kind: Kind) -> str:
    if not (info["database_proteins"] or info["annotated_clusters"]):
        return "0 clusters: no --fasta given"
    return kind.identified_summary.format_map(info)
