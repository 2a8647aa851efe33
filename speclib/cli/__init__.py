"""The command line. Each command, or group of commands, is in the file of its name.

The commands share `options.py` (arguments and options), `results.py` (where rows go),
`terminal.py` (progress, warnings and errors) and `summaries.py`. `examples.py` makes the example
files that `demo` writes.
"""

import click

from speclib.cli import (
    build,
    check,
    compare,
    demo,
    export,
    fragments,
    gels,
    info,
    ingest,
    inspect,
    lcms,
    markers,
    matrix,
    peaks,
    pmf,
    proteolysis,
    quantify,
    remove,
    search,
    serve,
    shifts,
    sql,
    stats,
    tree,
    validate,
)
from speclib.cli.terminal import Commands
from speclib.version import VERSION


@click.group("speclib", cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="speclib")
def main() -> None:
    """Build a spectral library from MALDI fingerprints, and identify spectra against it.

    Start with `speclib demo`.
    """


# `--help` lists the commands in this order, which follows the work.
for command in (
    demo.demo,
    inspect.inspect,
    peaks.peaks,
    ingest.ingest,
    build.build,
    validate.validate,
    search.search,
    pmf.pmf,
    markers.markers,
    tree.tree,
    matrix.matrix,
    sql.sql,
    stats.stats,
    gels.gels,
    compare.compare,
    info.info,
    check.check,
    remove.remove,
    export.export,
    serve.serve,
    shifts.shifts,
    fragments.fragments,
    quantify.quantify,
    lcms.lcms,
    proteolysis.proteolysis,
):
    main.add_command(command)
