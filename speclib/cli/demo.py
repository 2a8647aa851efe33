"""`speclib demo`: a first run, on simulated spectra."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

import click

from speclib.cli import options
from speclib.cli.build import build
from speclib.cli.compare import compare
from speclib.cli.search import search
from speclib.cli.sql import sql
from speclib.cli.terminal import say
from speclib.errors import SpeclibError
from speclib.ingest.targets import Target

_shell_line = subprocess.list2cmdline if os.name == "nt" else shlex.join
_QUESTION = (
    "SELECT accession, size AS spectra, count_if(matched) AS peptides"
    " FROM clusters JOIN peptides USING (cluster_id, accession)"
    " GROUP BY ALL ORDER BY spectra DESC, accession LIMIT 5"
)


@click.command()
@click.argument("folder", type=options.PATH, default="speclib-demo")
def demo(folder: Path) -> None:
    """Build, search and query a library of simulated gels, and compare them.

    The files are left in FOLDER (speclib-demo), with those of the tutorials on microbes and
    bones, and of the manual's other examples.
    """
    # Imported here, so that the other commands start without the simulators.
    import numpy as np

    from speclib.cli.examples import example_files
    from speclib.ingest.export import text
    from speclib.simulation.archive import Lab
    from speclib.simulation.gels import SETS, simulate_gels

    library = folder / "demo.duckdb"
    if library.exists() and not (folder / "archive.mgf").exists():
        raise _not_ours(library)
    say("Simulating eight gels. A first run also compiles some code, for up to a minute.")
    lab = Lab(expressed=100, database=2000)
    gels = simulate_gels(lab, changed=0.08)
    archive = _write(folder / "archive.mgf", text.mgf(gels.spectra))
    spots = _write(folder / "spots.csv", text.spots(gels.spots))
    proteins = _write(folder / "proteins.fasta", text.fasta(lab.proteins))
    # Up to two proteins for each query, by their numbers. -1 stands for none.
    contents = np.array([[0, -1], [1, -1], [2, -1], [3, 4], [-1, -1]])
    measured = lab.measure(contents, np.full(contents.shape, 15.0))
    spectra = measured.spectra("query")
    queries = _write(folder / "queries.mgf", text.mgf(spectra))
    for name, pieces in example_files():
        _write(folder / "examples" / name, pieces)

    _run(build, library, archive, "--fasta", proteins, "--spots", spots)
    _run(search, library, queries, "--top", "2")
    click.echo("\nWhat the simulation put in:")
    for spectrum, truth in zip(spectra, measured.truth, strict=True):
        names = [lab.proteins[protein].accession for protein in truth if protein >= 0]
        click.echo(f"{spectrum.name}  {' and '.join(names) or 'no protein'}")
    _run(sql, library, _QUESTION)
    _run(compare, library, *SETS, "--top", "12")
    changes = (
        f"{lab.proteins[i].accession} {change:+.2f}"
        for i, change in enumerate(gels.change)
        if change
    )
    click.echo(f"\nWhat the simulation changed: {', '.join(changes)}")
    click.echo(f"\nThe files of the tutorials on microbes and bones are in {folder / 'examples'}.")
    program = ["speclib"] if shutil.which("speclib") else [sys.executable, "-m", "speclib"]
    click.echo(f"\nNow explore it in a browser:\n{_shell_line([*program, 'serve', str(library)])}")


def _write(path: Path, pieces: Iterable[str]) -> Path:
    """Write a file and return its path. A file with other content is never overwritten."""
    content = "".join(pieces).encode()
    if path.exists() and path.read_bytes() != content:
        raise _not_ours(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists():
        with Target(path).open() as file:
            file.write(content)
    return path


def _not_ours(path: Path) -> SpeclibError:
    return SpeclibError(f"{path} is there already, and is not the demo's. Choose another folder.")


def _run(command: click.Command, *arguments: object) -> None:
    """Show a command as a user would type it, and run it."""
    words = list(map(str, arguments))
    click.secho(f"\n$ speclib {command.name} {_shell_line(words)}", bold=True)
    with command.make_context(command.name, words) as context:
        command.invoke(context)
