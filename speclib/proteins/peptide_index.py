"""A digest arranged for PMF: by mass to find proteins, and by protein to score them.

Swiss-Prot has some 40 million forms of peptides. So proteins are digested a few at a time, and no
step makes a wide temporary array with a value for each form.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.proteins.database import Database
from speclib.proteins.digest import MAX_MZ, Digest, check_forms, check_size, digest
from speclib.proteins.observability import Rules, merit, top_merit
from speclib.settings import Settings
from speclib.spectra.peaklists import offsets_of
from speclib.work import track

# The kernel compiles these in, and numba's cache watches only the kernel's own file.
# After changing one, delete this folder's __pycache__.
STEP = 0.002  # Da, between the entries of the table of masses
BAND = 500.0  # Da, the width of a band of mass
GRADES = 6  # of observability

_STEPS = int(MAX_MZ / STEP)
_BANDS = int(MAX_MZ / BAND)
_SHORTEST_INHERITED = 7  # residues; shorter peptides also recur by chance
_HASH_BITS = 42  # of a key; the 22 above them hold the step of mass
_MIXER = np.uint64(0xD6E8FEB86659FD93)  # any large odd number
_BLOCK = 1 << 20  # rows


class PeptideIndex(NamedTuple):
    # By protein, then by mass.
    offsets: np.ndarray
    mz: np.ndarray
    grade: np.ndarray  # each grade is half as observable as the one before
    start: np.ndarray  # in its protein, from 0
    length: np.ndarray
    # By mass.
    below: np.ndarray  # how many peptides are lighter than each multiple of STEP
    owner: np.ndarray  # each peptide's protein
    share: np.ndarray  # each peptide's observability, as a share of its protein's weight
    # For the chance of a random match.
    census: np.ndarray  # [protein, band, grade]: the number of peptides
    distinct_below: np.ndarray  # as `below`, but a peptide that homologues share counts once
    band_count: np.ndarray  # the number of those distinct peptides in each band
    band_share: np.ndarray  # each band's share of the database's summed observability
    weight: np.ndarray  # each protein's summed observability


def index_peptides(proteins: Database, settings: Settings, rules: Rules) -> PeptideIndex:
    """Digest the proteins, and grade each peptide by the rules of observability."""
    check_size(proteins, settings)
    columns = _digested(proteins, settings, rules)
    # The keys and merits are popped, so that their memory is free for what follows.
    distinct = _count_distinct(columns.pop("key"), columns.pop("short_step"))
    grade = _grades(columns.pop("merit"), columns.pop("specific"))
    offsets, mz = offsets_of(columns["count"]), columns["mz"]
    census = np.zeros((len(proteins), _BANDS, GRADES), dtype=np.uint32)
    steps, weight = _take_census(offsets, mz, grade, census)
    below = offsets_of(steps).astype(np.int32)
    owner, share = _by_mass(offsets, mz, grade, weight, below)
    shows = census.sum(axis=0, dtype=np.int64) @ 0.5 ** np.arange(GRADES)
    return PeptideIndex(
        offsets=offsets,
        mz=mz,
        grade=grade,
        start=columns["start"],
        length=columns["length"],
        below=below,
        owner=owner,
        share=share,
        census=census,
        distinct_below=offsets_of(distinct).astype(np.int32),
        band_count=distinct.reshape(_BANDS, -1).sum(axis=1),
        band_share=(shows + 1) / (shows.sum() + _BANDS),
        weight=weight,
    )


def _digested(proteins: Database, settings: Settings, rules: Rules) -> dict[str, np.ndarray]:
    """Return the columns of all chunks, joined."""
    # A bytearray grows in place, whereas joining arrays at the end would need twice the memory.
    grown: defaultdict[str, bytearray] = defaultdict(bytearray)
    kinds = {}
    forms = 0
    for chunk in track(proteins.chunks(), "Digesting proteins"):
        peptides = digest(chunk, settings)
        forms += len(peptides.mz)
        check_forms(forms, settings)
        for name, values in _columns(peptides, settings, rules):
            grown[name] += values.tobytes()
            kinds[name] = values.dtype
    return {name: np.frombuffer(grown[name], kind) for name, kind in kinds.items()}


def _columns(
    peptides: Digest, settings: Settings, rules: Rules
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the name and values of each column that is kept from a chunk's digest."""
    starts = peptides.residues.starts
    length = peptides.stop - peptides.start
    yield "count", np.bincount(peptides.protein, minlength=len(starts) - 1)
    yield "mz", peptides.mz
    yield "start", (peptides.start - starts[peptides.protein]).astype(np.int32)
    yield "length", length.astype(np.uint16)
    yield "merit", merit(peptides, settings.enzyme, rules)
    yield "specific", peptides.specific
    step = (peptides.mz / STEP).astype(np.uint32)
    long = length >= _SHORTEST_INHERITED
    hashes = peptides.residues.hashes(peptides.start[long], peptides.stop[long])
    hashes = (hashes + peptides.form[long].astype(np.uint64)) * _MIXER
    yield "key", step[long].astype(np.uint64) << _HASH_BITS | hashes >> (64 - _HASH_BITS)
    yield "short_step", step[~long]


def _count_distinct(keys: np.ndarray, short_steps: np.ndarray) -> np.ndarray:
    """Count the forms at each step of mass, but those that several proteins have inherited once.

    Otherwise the masses of a protein that the database has for many species would seem common,
    and matching them would seem to be chance.
    """
    counts = np.bincount(short_steps, minlength=_STEPS)
    keys.sort()
    for start in range(0, len(keys), _BLOCK):
        block = keys[start : start + _BLOCK]
        is_first = np.append(start == 0 or block[0] != keys[start - 1], block[1:] != block[:-1])
        np.add.at(counts, (block[is_first] >> _HASH_BITS).astype(np.int64), 1)
    return counts


def _grades(merits: np.ndarray, specific: np.ndarray) -> np.ndarray:
    """Return how many times each peptide is half as observable as the most observable."""
    top = top_merit(merits, specific)
    grade = np.empty(len(merits), dtype=np.uint8)
    for start in range(0, len(merits), _BLOCK):
        block = slice(start, start + _BLOCK)
        grade[block] = np.clip(np.round((top - merits[block]) / np.log(2)), 0, GRADES - 1)
    return grade


@njit(cache=True, nogil=True)
def _take_census(
    offsets: np.ndarray, mz: np.ndarray, grade: np.ndarray, census: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fill in the census. Return the peptides at each step of mass, and each protein's weight."""
    steps = np.zeros(_STEPS, dtype=np.int64)
    # One more peptide for each protein keeps the very short from winning on a single match.
    weight = np.ones(len(census))
    for protein in range(len(census)):
        for row in range(offsets[protein], offsets[protein + 1]):
            census[protein, int(mz[row] / BAND), grade[row]] += 1
            steps[min(int(mz[row] / STEP), _STEPS - 1)] += 1
            weight[protein] += 1 / (1 << grade[row])
    return steps, weight


@njit(cache=True, nogil=True)
def _by_mass(
    offsets: np.ndarray, mz: np.ndarray, grade: np.ndarray, weight: np.ndarray, below: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each peptide's protein and share, in the order of a counting sort by mass."""
    owner, share = np.empty(len(mz), dtype=np.int32), np.empty(len(mz), dtype=np.float32)
    free = below.copy()
    for protein in range(len(weight)):
        for row in range(offsets[protein], offsets[protein + 1]):
            step = min(int(mz[row] / STEP), _STEPS - 1)
            owner[free[step]] = protein
            share[free[step]] = 1 / (1 << grade[row]) / weight[protein]
            free[step] += 1
    return owner, share
