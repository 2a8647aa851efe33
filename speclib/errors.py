"""The errors that users can cause and mend. Anything else that is raised is our fault."""

from collections.abc import Callable
from os import PathLike


class SpeclibError(Exception):
    """A failure whose message gives the cause and, where there is one, the remedy."""


class SettingError(SpeclibError, ValueError):
    """A setting or argument that makes no sense."""


class InputError(SpeclibError):
    """A file, or one record in it, that cannot be read."""

    def __init__(self, file: str | PathLike[str], cause: str, line: int | None = None) -> None:
        super().__init__(str(file), cause, line)
        self.file = str(file)
        self.cause = cause
        self.line = line

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        return f"{place}: {self.cause}"


class LibraryError(SpeclibError):
    """A library that cannot be opened, written or used as asked."""


# Told of each file or record that a batch skips. It may raise, to stop the batch.
OnError = Callable[[InputError], None]


def report(error: InputError, on_error: OnError | None) -> None:
    if on_error is None:
        raise error
    on_error(error)
