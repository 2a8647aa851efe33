"""A first run, on simulated spectra."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

import click

from speclib.cli import building, comparing, exploring, identifying, options
from speclib.cli.terminal import say
from speclib.errors import SpeclibError

_typed = subprocess.list2cmdline if os.name == "nt" else shlex.join
_QUESTION = (
    "SELECT accession, size AS spectra, count_if(matched) AS peptides"
    " FROM clusters JOIN peptides USING (cluster_id, accession)"
    " GROUP BY ALL ORDER BY spectra DESC, accession LIMIT 5"
)


@click.command()
@click.argument("folder", type=options.PATH, default="speclib-demo")
def demo(folder: Path) -> None:
    """Build, search and query a library of simulated gels, and compare them.

    The files are left in FOLDER (speclib-demo), with those of the manual's examples.
    """
    import numpy as np

    from speclib.cli.examples import example_files
    from speclib.ingest.export import text
    from speclib.simulation.archive import Lab
    from speclib.simulation.gels import SETS, simulate_gels

    say("Simulating eight gels. A first run also compiles some code, for up to half a minute.")
    lab = Lab(expressed=100, database=2000)
    gels = simulate_gels(lab, changed=0.08)
    archive = _write(folder / "archive.mgf", text.mgf(gels.spectra))
    spots = _write(folder / "spots.csv", text.spots(gels.spots))
    proteins = _write(folder / "proteins.fasta", text.fasta(lab.proteins))
    held = np.array([[0, -1], [1, -1], [2, -1], [3, 4], [-1, -1]])
    new = lab.measure(held, np.full(held.shape, 15.0))
    spectra = new.spectra("query")
    queries = _write(folder / "queries.mgf", text.mgf(spectra))
    for name, pieces in example_files():
        _write(folder / "examples" / name, pieces)
    library = folder / "demo.duckdb"

    _run(building.build, library, archive, "--fasta", proteins, "--spots", spots)
    _run(identifying.search, library, queries, "--top", "2")
    click.echo("\nWhat the simulation put in:")
    for spectrum, truth in zip(spectra, new.truth, strict=True):
        names = [lab.proteins[protein].accession for protein in truth if protein >= 0]
        click.echo(f"{spectrum.name}  {' and '.join(names) or 'no protein'}")
    _run(exploring.sql, library, _QUESTION)
    _run(comparing.compare, library, *SETS, "--top", "12")
    changes = (f"{lab.proteins[i].accession} {x:+.2f}" for i, x in enumerate(gels.change) if x)
    click.echo(f"\nWhat the simulation changed: {', '.join(changes)}")
    program = ["speclib"] if shutil.which("speclib") else [sys.executable, "-m", "speclib"]
    click.echo(f"\nNow explore it in a browser:\n{_typed([*program, 'serve', str(library)])}")


def _write(path: Path, pieces: Iterable[str]) -> Path:
    content = "".join(pieces).encode()
    if path.exists() and path.read_bytes() != content:
        raise SpeclibError(
            f"{path} is there already, and is not the demo's. Choose another folder."
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def _run(command: click.Command, *arguments: object) -> None:
    """Show a command as a user would type it, and run it."""
    words = list(map(str, arguments))
    click.secho(f"\n$ speclib {command.name} {_typed(words)}", bold=True)
    with command.make_context(command.name, words) as context:
        command.invoke(context)
