"""Two sets of warped 2D gels, with spot trains, fragments, blanks and unequal loading."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from speclib.gels.spot import Spot
from speclib.simulation.archive import Lab
from speclib.spectra.spectrum import Spectrum

SETS = ("control", "treated")
_SIZE = np.array([2400.0, 2000.0])  # pixels


@dataclass(frozen=True)
class Experiment:
    spectra: list[Spectrum]
    spots: list[Spot]
    protein: dict[tuple[str, str, str], int]  # of each spot, or -1
    change: np.ndarray  # each protein's log10 ratio; infinite if it is in one set only
    fragmented: np.ndarray  # the proteins that have a distant fragment


def simulate_gels(lab: Lab, gels: int = 4, changed: float = 0.15, seed: int = 0) -> Experiment:
    """A share of the proteins change three-fold, and an eighth as many are in one set only."""
    rng = np.random.default_rng(seed)
    proteins = len(lab.abundance)
    kind = rng.random(proteins)
    sign = rng.choice([-1, 1], proteins)
    change = sign * np.select([kind < changed, kind < 1.125 * changed], [np.log10(3), np.inf])
    fragmented = np.flatnonzero(rng.random(proteins) < 0.1)
    owner, form, master, share = _master_gel(lab, fragmented, rng)
    spectra = []
    spots = []
    truth = {}
    for side, gel in np.ndindex(2, gels):
        level = lab.abundance * 10 ** np.minimum(change * (2 * side - 1), 0)
        amount = (level * rng.lognormal(0, 0.2, proteins))[owner] * share
        amount *= rng.lognormal(0, 0.15, len(owner)) * rng.lognormal(0, 0.3)
        seen = np.flatnonzero((amount > 0) & (rng.random(len(owner)) > 0.02))
        blanks = len(seen) // 9
        xy = _warped(np.vstack([master[seen], rng.uniform(0.03, 0.97, (blanks, 2))]), rng)
        amount = np.append(amount[seen], rng.lognormal(-2, 0.5, blanks))
        held, own = (np.append(column[seen], np.full(blanks, -1)) for column in (form, owner))
        measured = np.repeat(np.arange(len(xy)), rng.choice(3, len(xy), p=[0.1, 0.6, 0.3]))
        batch = _measure(lab, held, amount, xy, measured, rng)
        names = [f"{SETS[side]}-{gel + 1}-{i + 1:05}" for i in range(len(measured))]
        spectra += [
            replace(spectrum, name=name) for spectrum, name in zip(batch, names, strict=True)
        ]
        unpicked = np.setdiff1d(np.arange(len(xy)), measured)
        numbers = rng.permutation(len(xy)) + 1  # they say nothing about another gel's spots
        for name, i in zip([*names, *[None] * len(unpicked)], [*measured, *unpicked], strict=True):
            x, y = xy[i].round(1).tolist()
            volume = float(round(1e5 * amount[i]))
            spots.append(Spot(name, SETS[side], str(gel + 1), str(numbers[i]), x, y, volume))
            truth[spots[-1].key] = int(own[i])
    return Experiment(spectra, spots, truth, change, fragmented)


def _master_gel(
    lab: Lab, fragmented: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    """For each spot: its protein, its fingerprint, its place, and its share of the protein."""
    proteins = len(lab.abundance)
    length = rng.choice([1, 2, 3, 5], proteins, p=[0.45, 0.25, 0.2, 0.1])
    owner = np.repeat(np.arange(proteins), length)
    xy = (0.03 + 0.88 * rng.beta(1.5, 1.5, (proteins, 2)))[owner]
    xy[:, 0] += 0.014 * (np.arange(len(owner)) - np.searchsorted(owner, owner))
    distant = xy[np.searchsorted(owner, fragmented)] + rng.uniform(0.3, 0.6, (len(fragmented), 2))
    share = np.append(
        rng.lognormal(0, 0.4, len(owner)) / length[owner], np.full(len(fragmented), 0.3)
    )
    form = np.append(owner, lab.add_fragments(fragmented))
    return np.append(owner, fragmented), form, np.vstack([xy, 0.03 + distant % 0.94]), share


def _warped(xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Stretched, shifted, and bent by up to 3% of the gel."""
    phase = xy @ rng.normal(0, 3, (2, 2)) + rng.uniform(0, 7, 2)
    waves = np.sin(phase) * rng.uniform(0.01, 0.03, 2)
    moved = (xy + waves) @ (np.eye(2) + rng.normal(0, 0.02, (2, 2))) + rng.uniform(0.08, 0.12, 2)
    return (moved + rng.normal(0, 0.0015, xy.shape)) * _SIZE


def _measure(
    lab: Lab,
    held: np.ndarray,
    amount: np.ndarray,
    xy: np.ndarray,
    spots: np.ndarray,
    rng: np.random.Generator,
) -> list[Spectrum]:
    """Fainter spots give weaker spectra. A tenth also hold some of the nearest spot."""
    beside = held[KDTree(xy).query(xy, [2])[1][:, 0]]
    second = np.where((rng.random(len(xy)) < 0.1) & (beside != held) & (held >= 0), beside, -1)
    height = rng.lognormal(2.3, 0.5, len(spots)) * amount[spots] ** 0.25
    return lab.measure(np.column_stack([held, second])[spots], np.outer(height, [1, 0.5])).spectra()
