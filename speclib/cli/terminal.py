"""What goes to standard error: progress bars, warnings and error messages."""

import logging
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from speclib.errors import InputError, SettingError, SpeclibError
from speclib.output import printable
from speclib.work import tracker

SOME_SKIPPED = 3  # the exit status of a command that finished, but skipped some input
log = logging.getLogger("speclib")


class Commands(click.Group):
    """Runs each command with progress and warnings, and shows errors without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order that they were added, not by name

    def main(self, *arguments: Any, **options: Any) -> Any:
        if hasattr(sys.stdout, "reconfigure"):  # A legacy code page lacks most letters.
            sys.stdout.reconfigure(errors="backslashreplace")
        return super().main(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        handler = _Messages()
        tracker_token = tracker.set(_progress if sys.stderr.isatty() else None)
        log.addHandler(handler)
        level = log.level
        log.setLevel(logging.INFO)
        try:
            with _interruptible():
                return super().invoke(ctx)
        except SettingError as error:
            raise click.UsageError(_safe(error)) from None
        except SpeclibError as error:
            raise click.ClickException(_safe(error)) from None
        except MemoryError:
            raise click.ClickException(
                "there is not enough memory. Nothing stored is lost."
            ) from None
        except BrokenPipeError:
            raise  # click ends quietly, as `| head` expects
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(_safe(f"{place}{error.strerror or error}")) from None
        finally:
            log.removeHandler(handler)
            log.setLevel(level)
            tracker.reset(tracker_token)


@contextmanager
def _interruptible() -> Iterator[None]:
    """Give one message for Ctrl-C, wherever it strikes.

    DuckDB, numba and imports each turn it into an error of their own, so we watch for the signal.
    """
    pressed = []

    def note(*_: Any) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    in_main = threading.current_thread() is threading.main_thread()
    previous_handler = signal.signal(signal.SIGINT, note) if in_main else None
    try:
        yield
    except BaseException:
        if not pressed:
            raise
        raise SpeclibError("interrupted. Nothing stored is lost: run it again to go on.") from None
    finally:
        if previous_handler is not None:
            signal.signal(signal.SIGINT, previous_handler)


class Skips(list[InputError]):
    """An `on_error` that reports each bad input, and lets the batch go on."""

    def __call__(self, error: InputError) -> None:
        log.warning("Skipped %s", error)
        self.append(error)


def finish(skipped: list[InputError]) -> None:
    """Exit with a status of its own if any input was skipped."""
    if skipped:
        sys.exit(SOME_SKIPPED)


def say(message: str) -> None:
    print(_safe(message), file=sys.stderr)


def _safe(message: object) -> str:
    """Return the message with its control characters escaped, except for line ends."""
    return "\n".join(map(printable, str(message).split("\n")))


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def _progress(steps: Iterable[Any], what: str, total: int | None) -> Iterator[Any]:
    # Imported here, so that a command without a progress bar starts sooner.
    from rich import progress
    from rich.console import Console

    amount = "{task.percentage:>3.0f}%" if total else "{task.completed:,.0f}"
    columns = (what, progress.BarColumn(), amount, progress.TimeElapsedColumn())
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        yield from bar.track(steps, total)
