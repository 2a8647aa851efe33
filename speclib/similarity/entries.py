"""What a search is run against: consensus spectra, or single spectra."""

from dataclasses import dataclass

import numpy as np

from speclib.spectra.peaklists import PeakLists


@dataclass(frozen=True, eq=False)
class Entries:
    """Peak lists, with what is known of each peak from the spectra behind them."""

    peaks: PeakLists
    size: np.ndarray  # for each entry, the spectra that it was made from
    count: np.ndarray  # for each peak, those of them that hold it
    mz_sd: np.ndarray  # for each peak; 0 where only one spectrum holds it
    votes: np.ndarray  # for each entry, its weight in counting how common a mass is

    @classmethod
    def single(cls, peaks: PeakLists, votes: np.ndarray | None = None) -> "Entries":
        """Make an entry of each spectrum. Give `votes` so that replicates share one vote."""
        size = np.ones(len(peaks), dtype=np.int32)
        count = np.broadcast_to(np.int32(1), len(peaks.mz))
        mz_sd = np.broadcast_to(0.0, len(peaks.mz))
        return cls(peaks, size, count, mz_sd, size if votes is None else votes)

    def __len__(self) -> int:
        return len(self.peaks)

    @property
    def occurrence(self) -> np.ndarray:
        """For each peak, the share of its entry's spectra that hold it."""
        return self.count / self.peaks.spread(self.size)

    def typical(self) -> PeakLists:
        """Each peak at its mean height over all of the entry's spectra, absences included."""
        peaks = self.peaks
        if (self.size == 1).all():
            return peaks
        return PeakLists(peaks.offsets, peaks.mz, peaks.intensity * self.occurrence)

    def part(self, start: int, stop: int) -> "Entries":
        """Return the entries from `start` to `stop`, without copying their peaks."""
        stop = min(stop, len(self))
        span = slice(self.peaks.offsets[start], self.peaks.offsets[stop])
        run = slice(start, stop)
        return Entries(
            self.peaks.part(start, stop),
            self.size[run],
            self.count[span],
            self.mz_sd[span],
            self.votes[run],
        )

    def keep(self, mask: np.ndarray) -> "Entries":
        """The same entries, with only the peaks that `mask` marks."""
        return Entries(
            self.peaks.keep(mask), self.size, self.count[mask], self.mz_sd[mask], self.votes
        )
