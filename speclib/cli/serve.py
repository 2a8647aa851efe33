"""`speclib serve`: start the web server."""

import signal
import sys
from pathlib import Path

import click

from speclib.cli import options


@click.command()
@options.library
@click.option(
    "--host", default="127.0.0.1", show_default=True, metavar="H", help="Where to listen."
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    metavar="N",
    help="0 takes any free port.",
)
@click.option("--token", envvar="SPECLIB_TOKEN", show_envvar=True, help="Needed beyond loopback.")
@click.option("--allow-host", multiple=True, metavar="NAME", help="Another name of this server.")
def serve(
    library: Path, host: str, port: int, token: str | None, allow_host: tuple[str, ...]
) -> None:
    """Search and explore a library in a browser, or through its JSON API."""
    # Imported here, so that the other commands start without Flask.
    from speclib.search.server import app

    def ready(address: str) -> None:
        click.echo(f"Serving {library} at {address} (Ctrl-C stops it)")

    # Asked to end, the server stops as for Ctrl-C, and so removes its temporary files.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    app.serve(library, host, port, token, allow_host, ready)
