"""Feature tables like an ion trap's: few features are shared, and their masses scatter widely.

Nothing here comes from the product's simulator or follows the aligner's model. Masses rise with
time, heights are skewed and greatest in mid-gradient, and times scatter by a mixture.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms.features import Features

Table = tuple[Features, np.ndarray]  # a run, and the number of the ion that each feature truly is


class Design(NamedTuple):
    runs: int = 2
    features: int = 1200
    shared: int = 150
    taller: float = 2.0  # by how much the shared ions' log heights are higher
    offset: float = 50  # seconds, of the second run. The others' are random up to this.
    stretch: float = 0.0
    bend: float = 0.0  # seconds, of a wave over the gradient
    scatter: float = 20  # seconds, of a feature. A tenth scatter three times as far.
    height_sd: float = 0.5
    loading: float = 1.0
    charges: tuple[int, ...] = (1,)
    absent: float = 0.0  # the share of the shared ions that a run lacks


DESIGNS = {
    "150 of 1,200 shared": Design(),
    "50 shared": Design(shared=50),
    "600 shared": Design(shared=600),
    "200 of 3,000 shared": Design(features=3000, shared=200),
    "40 of 300 shared": Design(features=300, shared=40),
    "250 s apart": Design(offset=250),
    "stretched by 10%": Design(stretch=0.1),
    "bent by 150 s": Design(offset=100, bend=150),
    "a tenth of the loading": Design(loading=0.1),
    "times scatter by 45 s": Design(scatter=45),
    "three charges": Design(charges=(1, 2, 2, 3)),
    "noisier heights": Design(height_sd=1.0),
    "shared ones barely taller": Design(shared=400, taller=0.5),
    "3 runs": Design(runs=3, absent=0.1),
    "6 runs, bent": Design(runs=6, absent=0.2, offset=100, bend=80),
    "all at once": Design(3, 1200, 100, 2, 150, 0.05, 100, 20, 0.7, 0.2, (0,), 0.1),
}


def tables(design: Design, seed: int) -> list[Table]:
    """Return the runs of one sample. Runs of different seeds share nothing."""
    rng = np.random.default_rng(seed)
    shared = _ions(design.shared, design, design.taller, rng)
    made = []
    for run in range(design.runs):
        seen = np.flatnonzero(rng.random(design.shared) >= design.absent)
        own = design.features - len(seen)
        mz, charge, rt, height = Features.joined([shared.take(seen), _ions(own, design, 0, rng)])
        count = len(mz)
        mz = mz + rng.uniform(-0.7, 0.7, count)
        far = np.where(rng.random(count) < 0.1, 3, 1)
        rt = _clock(design, run, rng)(rt) + rng.normal(0, design.scatter, count) * far
        intensity = np.exp(height + rng.normal(0, design.height_sd, count))
        intensity *= design.loading ** (run % 2)
        numbers = np.append(seen, design.features * (run + 1) + np.arange(own))
        order = rng.permutation(count)
        made.append((Features(mz, charge, rt, intensity).take(order), numbers[order]))
    return made


def write(folder: Path, runs: list[Features]) -> list[Path]:
    """Save each run as a table that is named by its number."""
    paths = [folder / f"{number}.tsv" for number in range(len(runs))]
    for path, run in zip(paths, runs, strict=True):
        columns = np.column_stack([run.mz, run.charge, run.intensity, run.rt])
        np.savetxt(path, columns, delimiter="\t", fmt="%.4f")
    return paths


def _ions(count: int, design: Design, taller: float, rng: np.random.Generator) -> Features:
    """Return ions, with log heights in place of intensities."""
    rt = 900 + 3000 * rng.beta(4, 4, count)
    mz = 400 + rng.gamma(6, 45, count) + 0.1 * (rt - 900)
    height = 14 + taller + rng.gamma(8, 0.35, count) - ((rt - 2400) / 1200) ** 2
    return Features(mz, rng.choice(design.charges, count), rt, height)


def _clock(design: Design, run: int, rng: np.random.Generator) -> Callable:
    """Return the function from true times to a run's. The first run's are true."""
    size = (0, 1)[run] if run < 2 else rng.uniform(-1, 1)
    phase = rng.uniform(0, 7)
    return lambda rt: (
        rt
        + size
        * (design.offset + design.stretch * (rt - 2400) + design.bend * np.sin(rt / 400 + phase))
    )
