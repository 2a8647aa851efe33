"""Two sets of warped 2D gels, with spot trains, fragments, blanks and unequal loading."""

from dataclasses import dataclass, replace
from typing import NamedTuple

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


class _Master(NamedTuple):
    """The spots that all gels share, before warping. Each field has a value for each spot."""

    protein: np.ndarray
    fingerprint: np.ndarray  # that of the protein, or of its fragment
    xy: np.ndarray  # in the unit square
    share: np.ndarray  # of its protein's amount


class _Gel(NamedTuple):
    """One gel's spots. A blank has the protein and the fingerprint -1."""

    protein: np.ndarray
    fingerprint: np.ndarray
    xy: np.ndarray  # in pixels
    amount: np.ndarray


def simulate_gels(lab: Lab, gels: int = 4, changed: float = 0.15, seed: int = 0) -> Experiment:
    """Simulate two sets of `gels` gels each, with the spectra of their spots.

    The share `changed` of the proteins differ three-fold between the sets. An eighth as many
    more are in one set only.
    """
    rng = np.random.default_rng(seed)
    proteins = len(lab.abundance)
    kind = rng.random(proteins)
    sign = rng.choice([-1, 1], proteins)
    change = sign * np.select([kind < changed, kind < 1.125 * changed], [np.log10(3), np.inf])
    fragmented = np.flatnonzero(rng.random(proteins) < 0.1)
    master = _master_gel(lab, fragmented, rng)
    spectra = []
    spots = []
    truth = {}
    for side, number in np.ndindex(2, gels):
        level = lab.abundance * 10 ** np.minimum(change * (2 * side - 1), 0)
        gel = _run_gel(master, level, rng)
        gel_spectra, rows = _pick_spots(lab, gel, SETS[side], str(number + 1), rng)
        spectra += gel_spectra
        for spot, protein in rows:
            spots.append(spot)
            truth[spot.key] = protein
    return Experiment(spectra, spots, truth, change, fragmented)


def _master_gel(lab: Lab, fragmented: np.ndarray, rng: np.random.Generator) -> _Master:
    """Give each protein a train of spots, and each `fragmented` one a distant spot as well."""
    proteins = len(lab.abundance)
    length = rng.choice([1, 2, 3, 5], proteins, p=[0.45, 0.25, 0.2, 0.1])
    owner = np.repeat(np.arange(proteins), length)
    xy = (0.03 + 0.88 * rng.beta(1.5, 1.5, (proteins, 2)))[owner]
    place_in_train = np.arange(len(owner)) - np.searchsorted(owner, owner)
    xy[:, 0] += 0.014 * place_in_train
    distant = xy[np.searchsorted(owner, fragmented)] + rng.uniform(0.3, 0.6, (len(fragmented), 2))
    share = rng.lognormal(0, 0.4, len(owner)) / length[owner]
    return _Master(
        protein=np.append(owner, fragmented),
        fingerprint=np.append(owner, lab.add_fragments(fragmented)),
        xy=np.vstack([xy, 0.03 + distant % 0.94]),
        share=np.append(share, np.full(len(fragmented), 0.3)),
    )


def _run_gel(master: _Master, level: np.ndarray, rng: np.random.Generator) -> _Gel:
    """Return a gel of proteins at these levels. It loses 2% of its spots, and gains blanks."""
    count = len(master.protein)
    amount = (level * rng.lognormal(0, 0.2, len(level)))[master.protein] * master.share
    amount *= rng.lognormal(0, 0.15, count) * rng.lognormal(0, 0.3)
    seen = np.flatnonzero((amount > 0) & (rng.random(count) > 0.02))
    blanks = len(seen) // 9
    xy = _warped(np.vstack([master.xy[seen], rng.uniform(0.03, 0.97, (blanks, 2))]), rng)
    return _Gel(
        protein=np.append(master.protein[seen], np.full(blanks, -1)),
        fingerprint=np.append(master.fingerprint[seen], np.full(blanks, -1)),
        xy=xy,
        amount=np.append(amount[seen], rng.lognormal(-2, 0.5, blanks)),
    )


def _pick_spots(
    lab: Lab, gel: _Gel, gel_set: str, gel_name: str, rng: np.random.Generator
) -> tuple[list[Spectrum], list[tuple[Spot, int]]]:
    """Measure each spot up to twice. Return the spectra, and each table row with its protein."""
    count = len(gel.xy)
    measured = np.repeat(np.arange(count), rng.choice(3, count, p=[0.1, 0.6, 0.3]))
    spectra = [
        replace(spectrum, name=f"{gel_set}-{gel_name}-{number:05}")
        for number, spectrum in enumerate(_measure(lab, gel, measured, rng), 1)
    ]
    unpicked = np.setdiff1d(np.arange(count), measured)
    names = [spectrum.name for spectrum in spectra] + [None] * len(unpicked)
    numbers = rng.permutation(count) + 1  # they say nothing about another gel's spots
    rows = []
    for name, i in zip(names, [*measured, *unpicked], strict=True):
        x, y = gel.xy[i].round(1).tolist()
        volume = float(round(1e5 * gel.amount[i]))
        spot = Spot(name, gel_set, gel_name, str(numbers[i]), x, y, volume)
        rows.append((spot, int(gel.protein[i])))
    return spectra, rows


def _warped(xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the places in pixels, after stretching, shifting, and bending by up to 3%."""
    phase = xy @ rng.normal(0, 3, (2, 2)) + rng.uniform(0, 7, 2)
    waves = np.sin(phase) * rng.uniform(0.01, 0.03, 2)
    moved = (xy + waves) @ (np.eye(2) + rng.normal(0, 0.02, (2, 2))) + rng.uniform(0.08, 0.12, 2)
    return (moved + rng.normal(0, 0.0015, xy.shape)) * _SIZE


def _measure(lab: Lab, gel: _Gel, spots: np.ndarray, rng: np.random.Generator) -> list[Spectrum]:
    """Return a spectrum for each of `spots`.

    Fainter spots give weaker spectra. A tenth of the spots also hold some of the nearest one.
    """
    own = gel.fingerprint
    _, nearest = KDTree(gel.xy).query(gel.xy, [2])
    beside = own[nearest[:, 0]]
    mixed = (rng.random(len(own)) < 0.1) & (beside != own) & (own >= 0)
    truth = np.column_stack([own, np.where(mixed, beside, -1)])
    height = rng.lognormal(2.3, 0.5, len(spots)) * gel.amount[spots] ** 0.25
    return lab.measure(truth[spots], np.outer(height, [1, 0.5])).spectra()
