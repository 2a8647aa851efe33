"""A digest arranged for PMF: by mass to find proteins, and by protein to score them."""

from typing import NamedTuple

import numpy as np

from speclib.proteins.digest import MAX_MZ, Digest
from speclib.spectra.peaklists import offsets_of

# The kernel compiles these in, and numba's cache watches only the kernel's own file.
# After changing one, delete this folder's __pycache__.
STEP = 0.002  # Da, between the entries of the table of masses
BAND = 500.0  # Da, the width of a band of mass
GRADES = 6  # of observability

_SHORTEST_INHERITED = 7  # residues; shorter peptides also recur by chance


class PeptideIndex(NamedTuple):
    # By protein, then by mass.
    offsets: np.ndarray
    mz: np.ndarray
    grade: np.ndarray  # each grade is half as observable as the one before
    peptide: np.ndarray
    start: np.ndarray
    stop: np.ndarray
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


def index_peptides(digest: Digest, observability: np.ndarray) -> PeptideIndex:
    """`observability` is the ln of each peptide's chance of being seen, at most about 0."""
    proteins = len(digest.residues.starts) - 1
    bands = int(MAX_MZ / BAND)
    grade = np.clip(np.round(-observability / np.log(2)), 0, GRADES - 1).astype(np.uint8)
    shows = (0.5**grade).astype(np.float32)
    band = (digest.mz / BAND).astype(np.int32)
    # One more peptide for each protein keeps the very short from winning on a single match.
    weight = np.bincount(digest.protein, shows, minlength=proteins) + 1
    cell = (digest.protein.astype(np.int64) * bands + band) * GRADES + grade
    census = np.bincount(cell, minlength=proteins * bands * GRADES).astype(np.uint32)
    step = (digest.mz / STEP).astype(np.int32)
    order = np.argsort(step, kind="stable")
    distinct = _first_copies(digest)
    return PeptideIndex(
        offsets=offsets_of(np.bincount(digest.protein, minlength=proteins)),
        mz=digest.mz,
        grade=grade,
        peptide=digest.peptide,
        start=digest.start,
        stop=digest.stop,
        below=_count_below(step),
        owner=digest.protein[order],
        share=(shows / weight[digest.protein]).astype(np.float32)[order],
        census=census.reshape(proteins, bands, GRADES),
        distinct_below=_count_below(step[distinct]),
        band_count=np.bincount(band[distinct], minlength=bands),
        band_share=(np.bincount(band, shows, minlength=bands) + 1)
        / (shows.sum(dtype=float) + bands),
        weight=weight,
    )


def _count_below(steps: np.ndarray) -> np.ndarray:
    return offsets_of(np.bincount(steps, minlength=int(MAX_MZ / STEP))).astype(np.int32)


def _first_copies(digest: Digest) -> np.ndarray:
    """Mark one copy of each form of a peptide that several proteins have inherited.

    Otherwise the masses of a protein that the database has for many species would seem common,
    and matching them would seem to be chance.
    """
    keys = digest.residues.hashes(digest.start, digest.stop) + digest.form.astype(np.uint64)
    is_first = digest.stop - digest.start < _SHORTEST_INHERITED
    is_first[np.unique(keys, return_index=True)[1]] = True
    return is_first
