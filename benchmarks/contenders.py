"""One contender of `benchmarks.search`, in a process and perhaps an environment of its own.

Each is a function of the folder of a library. It loads what it needs of other packages, and returns
a function that makes its index. That in turn returns the search, which gives the number of things
that it did and the id of each query's first hit.
"""

import json
import resource
import sys
import time
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

_FLASH_WORK = 30_000_000  # queries times entries
_COMPARED = 300  # queries whose first hits are compared
_PAIRED = 10_000  # spectra
_PAIRS_TOLERANCE = 0.05  # Da


def load(folder, side, count=None):
    """Return the offsets, masses and intensities of the first `count` lists of one side."""
    with np.load(folder / "peaks.npz") as arrays:
        offsets = arrays[f"{side}_offsets"][: count and count + 1]
        return offsets, *(arrays[f"{side}_{name}"][: offsets[-1]] for name in ("mz", "intensity"))


def each(lists):
    offsets, mz, intensity = lists
    return (np.column_stack([mz[a:b], intensity[a:b]]) for a, b in pairwise(offsets))


def speclib(folder):
    from speclib import Library, Spectrum

    queries = [Spectrum(*peaks.T) for peaks in each(load(folder, "queries"))]
    Library(folder / "small.duckdb").search(queries[:200], against="spectra")

    def prepare():
        library = Library(folder / "library.duckdb")
        library.search(queries[:20], against="spectra")

        def search():
            rows = library.search(queries, against="spectra", top=10)
            return len(queries), [row["entry"] or -1 for row in rows if row["rank"] == 1]

        return search

    return prepare


class OnFlashScale:
    """The cleaned peaks at the logarithms of their masses, as Flash has no tolerance in ppm."""

    def __init__(self, folder):
        with np.load(folder / "peaks.npz") as arrays:
            self.ids, ppm = arrays["ids"], float(arrays["ppm"])
        self.library = load(folder, "library")
        self.queries = load(folder, "cleaned", max(_FLASH_WORK // len(self.ids), _COMPARED))
        # Flash's table has 10,000 places for each unit, so the scale is kept short.
        factor = min(0.2e6 / ppm, 1000)
        self.tolerance = factor * np.log1p(ppm * 1e-6)
        origin = 0.9 * min(self.library[1].min(), self.queries[1].min())
        for _, mz, _ in (self.library, self.queries):
            mz /= origin
            np.log(mz, out=mz)
            mz *= factor
        # Flash demands that peaks within two tolerances of each other be merged.
        self.cleaning = {
            "precursor_ions_removal_da": None,
            "noise_threshold": 0.0,
            "min_ms2_difference_in_da": 2.01 * self.tolerance,
        }


def flash(folder):
    from ms_entropy import FlashEntropySearch

    data = OnFlashScale(folder)
    queries = [peaks.astype(np.float32) for peaks in each(data.queries)]
    options = {"method": "open", "ms2_tolerance_in_da": data.tolerance, **data.cleaning}

    def prepare():
        engine = FlashEntropySearch(max_ms2_tolerance_in_da=data.tolerance)
        spectra = [
            {"precursor_mz": 0.0, "peaks": peaks.astype(np.float32), "id": number}
            for number, peaks in zip(data.ids.tolist(), each(data.library), strict=True)
        ]
        highest = float(data.library[1].max()) + 1
        kept = engine.build_index(spectra, max_indexed_mz=highest, **data.cleaning)
        ids = [spectrum["id"] for spectrum in kept]

        def best(peaks):
            score = engine.search(0.0, peaks, **options)["open_search"]
            top = np.argpartition(-score, min(10, len(score) - 1))[:10]
            return ids[top[score[top].argmax()]] if score[top].max() > 0 else -1

        return lambda: (len(queries), list(map(best, queries)))

    return prepare


def entropy(folder, min_matches, merged):
    """Our index by Flash's measure, on the same peaks or on those that Flash has `merged`."""
    from ms_entropy import clean_spectrum

    from speclib.settings import Settings
    from speclib.similarity.entries import Entries
    from speclib.similarity.index import Index
    from speclib.similarity.measures import measure_named
    from speclib.spectra.peaklists import PeakLists, offsets_of

    data = OnFlashScale(folder)
    settings = Settings.of(tolerance=f"{data.tolerance}Da", min_matches=min_matches)
    apart = data.cleaning["min_ms2_difference_in_da"]

    def peaks_of(lists):
        if not merged:
            return PeakLists(*lists)
        merge = partial(clean_spectrum, noise_threshold=0.0, min_ms2_difference_in_da=apart)
        parts = [merge(peaks.astype(np.float32)).reshape(-1, 2) for peaks in each(lists)]
        mz, intensity = np.concatenate(parts).T.astype(np.float64, order="C")
        return PeakLists(offsets_of(np.array([len(part) for part in parts])), mz, intensity)

    index = Index(Entries.single(peaks_of(data.library)), measure_named("entropy", settings))
    queries = peaks_of(data.queries)
    hits = index.search(queries, 1)
    best = np.full(len(queries), -1)
    best[hits.query] = data.ids[hits.entry]
    return lambda: lambda: (len(best), best.tolist())


def pairs(folder):
    from speclib.settings import Settings
    from speclib.similarity.entries import Entries
    from speclib.similarity.index import Index
    from speclib.similarity.measures import measure_named
    from speclib.spectra.peaklists import PeakLists

    peaks = PeakLists(*load(folder, "library", _PAIRED))
    cosine = measure_named("cosine", Settings.of(tolerance=f"{_PAIRS_TOLERANCE}Da"))

    def compare():
        Index(Entries.single(peaks), cosine).pairs(0.0)
        return len(peaks) * (len(peaks) - 1) / 2, []

    return lambda: compare


def matchms(folder):
    from matchms import Spectrum
    from matchms.similarity import FlashSimilarity

    lists = each(load(folder, "library", _PAIRED))
    spectra = [Spectrum(*p.T.copy(), {"precursor_mz": 5000.0}, False) for p in lists if len(p)]
    cosine = FlashSimilarity("cosine", tolerance=_PAIRS_TOLERANCE, noise_cutoff=0.0)

    def compare():
        cosine.matrix(spectra, spectra, is_symmetric=True, n_jobs=1)
        return len(spectra) * (len(spectra) - 1) / 2, []

    return lambda: compare


CONTENDERS = {
    "speclib": speclib,
    "flash": flash,
    "entropy": partial(entropy, min_matches=4, merged=False),
    "one-match": partial(entropy, min_matches=1, merged=False),
    "merged": partial(entropy, min_matches=1, merged=True),
    "pairs": pairs,
    "matchms": matchms,
}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def main(name, folder):
    prepare = CONTENDERS[name](Path(folder))
    before, start = peak_megabytes(), time.process_time()
    search = prepare()
    loading, times = time.process_time() - start, []
    while sum(times) < 3 and len(times) < 4:
        start = time.process_time()
        count, best = search()
        times.append(time.process_time() - start)
    print(json.dumps([min(times) / count, peak_megabytes() - before, loading, best]))


if __name__ == "__main__":
    main(*sys.argv[1:])
