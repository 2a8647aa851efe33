"""Run the calibration benchmark, for all analyses or for those that are named."""

import importlib
import pkgutil
import sys
from pathlib import Path

import click

from benchmarks.calibration.trials import Row
from benchmarks.measuring import show

_FILES = {module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])}
ANALYSES = sorted(_FILES - {"__main__", "trials"})


@click.command()
@click.argument("analyses", nargs=-1, type=click.Choice(ANALYSES))
@click.option("--runs", default=20, help="For each row.")
@click.option("--seed", default=0)
def main(analyses: tuple[str, ...], runs: int, seed: int) -> None:
    missed = 0
    for name in analyses or ANALYSES:
        rows = list(importlib.import_module(f"benchmarks.calibration.{name}").rows(runs, seed))
        show(name, " ".join(Row._fields), rows)
        missed += sum(row.met is False for row in rows)
    if missed:
        sys.exit(f"Targets missed: {missed}")


if __name__ == "__main__":
    main()
