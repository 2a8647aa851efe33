"""The command line."""

import click

from speclib.cli import (
    analysing,
    building,
    comparing,
    demo,
    exploring,
    fragmenting,
    identifying,
    inspecting,
    runs,
    serving,
)
from speclib.cli.terminal import Commands
from speclib.version import VERSION


@click.group("speclib", cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="speclib")
def main() -> None:
    """Build a spectral library from MALDI fingerprints, and identify spectra against it.

    Start with `speclib demo`.
    """


for command in (
    demo.demo,
    inspecting.inspect,
    inspecting.peaks,
    building.ingest,
    building.build,
    identifying.search,
    identifying.pmf,
    exploring.sql,
    exploring.stats,
    comparing.gels,
    comparing.compare,
    exploring.info,
    exploring.check,
    building.remove,
    exploring.export,
    serving.serve,
    analysing.shifts,
    fragmenting.fragments,
    analysing.quantify,
    runs.lcms,
    analysing.proteolysis,
):
    main.add_command(command)
