"""Many peak lists in three flat arrays: the form in which all batch work is done."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from speclib.spectra.spectrum import Spectrum

_PART = 16_384  # lists


@dataclass(frozen=True, eq=False)
class PeakLists:
    """List `i` is `mz[offsets[i]:offsets[i + 1]]`, in order of mass.

    A list without intensities has 1 for each.
    """

    offsets: np.ndarray
    mz: np.ndarray
    intensity: np.ndarray

    @classmethod
    def of(cls, spectra: Sequence[Spectrum]) -> "PeakLists":
        heights = [
            np.ones(len(spectrum)) if spectrum.intensity is None else spectrum.intensity
            for spectrum in spectra
        ]
        return cls(
            offsets_of(np.array([len(spectrum) for spectrum in spectra], dtype=np.int64)),
            np.concatenate([np.empty(0), *(spectrum.mz for spectrum in spectra)]),
            np.concatenate([np.empty(0), *heights]),
        )

    @classmethod
    def joined(cls, parts: Sequence["PeakLists"]) -> "PeakLists":
        """Return the lists of all the parts, one part after another."""
        return cls(
            offsets_of(np.concatenate([part.sizes for part in parts])),
            np.concatenate([part.mz for part in parts]),
            np.concatenate([part.intensity for part in parts]),
        )

    @classmethod
    def filled(cls, parts: Iterable["PeakLists"], most_peaks: int) -> "PeakLists":
        """Return what `joined` does, but hold only one part at a time.

        The parts have at most `most_peaks` peaks in all. Room that stays empty takes no memory.
        """
        mz, intensity = np.empty(most_peaks), np.empty(most_peaks)
        sizes = [np.empty(0, dtype=np.int64)]
        end = 0
        for part in parts:
            start, end = end, end + len(part.mz)
            mz[start:end], intensity[start:end] = part.mz, part.intensity
            sizes.append(part.sizes)
        return cls(offsets_of(np.concatenate(sizes)), mz[:end], intensity[:end])

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def span(self, index: int) -> slice:
        """Return where one list lies in the flat arrays."""
        return slice(self.offsets[index], self.offsets[index + 1])

    @property
    def sizes(self) -> np.ndarray:
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def owner(self) -> np.ndarray:
        """For each peak, the list that it is in."""
        return np.arange(len(self), dtype=np.int32).repeat(self.sizes)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Repeat each list's value for each of its peaks."""
        return np.asarray(values).repeat(self.sizes)

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sum the peaks' values over each list."""
        return np.bincount(self.owner, values, minlength=len(self))

    def keep(self, mask: np.ndarray) -> "PeakLists":
        """Return the same lists, with only the peaks that `mask` marks."""
        return PeakLists(offsets_of(mask)[self.offsets], self.mz[mask], self.intensity[mask])

    def take(self, lists: np.ndarray) -> "PeakLists":
        """Return the chosen lists, in the order given."""
        starts = self.offsets[:-1][lists]
        sizes = self.offsets[1:][lists] - starts
        peaks = ranges(starts, sizes)
        return PeakLists(offsets_of(sizes), self.mz[peaks], self.intensity[peaks])

    def part(self, start: int, stop: int) -> "PeakLists":
        """Return the lists from `start` to before `stop`, without copying their peaks."""
        offsets = self.offsets[start : stop + 1]
        peaks = slice(offsets[0], offsets[-1])
        return PeakLists(offsets - offsets[0], self.mz[peaks], self.intensity[peaks])

    def parts(self) -> Iterator[tuple[int, "PeakLists"]]:
        """Yield runs of the lists, each with the number of its first. There is at least one run.

        Work that needs several arrays as long as the peaks takes little memory when done by runs.
        """
        for start in range(0, max(len(self), 1), _PART):
            yield start, self.part(start, start + _PART)

    def sorted(self) -> "PeakLists":
        """Return the lists in order of mass again, after single peaks were moved."""
        order = np.lexsort((self.mz, self.owner))
        return PeakLists(self.offsets, self.mz[order], self.intensity[order])

    def shifted(self, ppm: np.ndarray) -> "PeakLists":
        """Return each list with its masses raised by its own number of ppm."""
        return replace(self, mz=self.mz * self.spread(1 + 1e-6 * ppm))

    def ranks(self) -> np.ndarray:
        """Return each peak's rank by height in its list, from 0. A tie goes to the lower mass."""
        ranks = np.empty(len(self.mz), dtype=np.int32)
        sizes = self.sizes
        # Lists of like size sort as the rows of a matrix, far faster than one sort of all peaks.
        _, doublings = np.frexp(sizes)
        for group in set(doublings.tolist()):
            lists = doublings == group
            starts, size = self.offsets[:-1][lists, None], sizes[lists, None]
            places = np.arange(size.max())
            is_peak = places < size
            depths = np.full(is_peak.shape, np.inf)
            depths[is_peak] = -self.intensity[(starts + places)[is_peak]]
            order = starts + depths.argsort(axis=1, kind="stable")
            ranks[order[is_peak]] = is_peak.nonzero()[1]
        return ranks

    def tallest(self, count: int) -> "PeakLists":
        """Return the lists with only the `count` tallest peaks of each."""
        return self if (self.sizes <= count).all() else self.keep(self.ranks() < count)


def offsets_of(sizes: np.ndarray) -> np.ndarray:
    """Return the running total of `sizes`, starting with 0."""
    offsets = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def places_within(group: np.ndarray, *keys: np.ndarray) -> np.ndarray:
    """Return each row's place within its group, from 0, sorting by the last key first.

    Rows that tie, or have no keys, keep their order.
    """
    order = np.lexsort((*keys, group))
    places = np.empty(len(order), dtype=np.int32)
    places[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return places


def ranges(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the concatenation of `range(start, start + size)` for each start and size."""
    offsets = offsets_of(sizes)
    places = np.repeat(starts - offsets[:-1], sizes)
    places += np.arange(offsets[-1])
    return places
