"""Warnings that hold for every file of one kind, so that a plate of them gives each only once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import held_warnings, warn_of


class Remark(InputError):
    """A warning about how a file is laid out, which those saved in the same way will share."""


def remark(source: Source, cause: str) -> None:
    warn_of(Remark(source.path, cause))


@contextmanager
def holding_warnings() -> Iterator[list[InputError]]:
    """Give a list that gathers this thread's warnings about files, which are then not logged."""
    held: list[InputError] = []
    holding = held_warnings.set(held)
    try:
        yield held
    finally:
        held_warnings.reset(holding)


def warn_together(warnings: Iterable[InputError]) -> None:
    """Give each cause once, for its first file and with the number of the others."""
    by_cause = defaultdict(list)
    for warning in warnings:
        by_cause[warning.cause].append(warning)
    for cause, (first, *others) in by_cause.items():
        if others:
            first = InputError(f"{first.file} and {len(others):,} more", cause)
        warn_of(first)


@contextmanager
def merged_warnings() -> Iterator[None]:
    """Hold back this thread's warnings about files, and give them together at the end."""
    held: list[InputError] = []
    try:
        with holding_warnings() as held:
            yield
    finally:
        warn_together(held)
