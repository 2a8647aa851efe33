"""What the jobs need to know about a kind of library. The kinds are in `search/kinds.py`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum

if TYPE_CHECKING:  # `speclib --help` loads this file, and these are slow to import
    from duckdb import DuckDBPyConnection

    from speclib.similarity.entries import Entries

# A job works on an open library, and returns the counts for its record.
RunJob = Callable[["DuckDBPyConnection", Settings], dict[str, int]]


class Job(NamedTuple):
    """A job that only some kinds of library have."""

    name: str  # as in the `jobs` view
    needs: tuple[str, ...]  # the jobs whose results it reads
    run: RunJob


class Grouping(NamedTuple):
    """Spectra in clusters, which are numbered from 0, and the consensus of each cluster."""

    cluster: np.ndarray  # for each spectrum, or -1 if it is in none
    drift: np.ndarray  # for each spectrum, the ppm that align it with its cluster
    labels: list[str | None]  # for each spectrum
    consensus: "Entries"
    rank: np.ndarray  # for each consensus peak
    is_noise: np.ndarray  # for each cluster


@dataclass(frozen=True, kw_only=True)
class BuildKind:
    """How one kind of library checks, groups and names its spectra."""

    accepts: Callable[[Spectrum], bool]  # whether a spectrum, as read, belongs in the library
    refusal: str = "Spectra that are left out"  # the warning that counts the others
    ms_level: int  # of exported entries

    # The cluster job calls this with the ids of the spectra, in the order of `load_own_cleaned`.
    # It loads the peaks itself, so that it need not keep those that it does not compare.
    group: Callable[["DuckDBPyConnection", np.ndarray, Settings], Grouping]
    grows_in_place: bool  # whether a large library's clusters can take in new spectra

    identify: RunJob
    labels_are_peptides: bool

    extra_jobs: tuple[Job, ...] = ()  # they run in this order, after the jobs that all kinds have


# Jobs are given the function that chooses the kind, because a write can change the settings.
KindOf = Callable[[Settings], BuildKind]
