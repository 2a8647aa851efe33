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
    band_count: np.ndarray  # the number of peptides in each band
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
    return PeptideIndex(
        offsets=offsets_of(np.bincount(digest.protein, minlength=proteins)),
        mz=digest.mz,
        grade=grade,
        peptide=digest.peptide,
        start=digest.start,
        stop=digest.stop,
        below=offsets_of(np.bincount(step, minlength=int(MAX_MZ / STEP))).astype(np.int32),
        owner=digest.protein[order],
        share=(shows / weight[digest.protein]).astype(np.float32)[order],
        census=census.reshape(proteins, bands, GRADES),
        band_count=np.bincount(band, minlength=bands),
        band_share=(np.bincount(band, shows, minlength=bands) + 1)
        / (shows.sum(dtype=float) + bands),
        weight=weight,
    )
