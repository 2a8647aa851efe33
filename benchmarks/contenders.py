"""One contender of `benchmarks.search`, in a process and perhaps an environment of its own."""

import json
import resource
import sys
import time
from itertools import pairwise

import numpy as np

TOLERANCE = 0.05  # Da


def each(lists):
    offsets, mz, intensity = lists
    return (np.column_stack([mz[a:b], intensity[a:b]]) for a, b in pairwise(offsets))


def speclib(measure, pairs=False):
    from speclib.settings import Settings
    from speclib.similarity.entries import Entries
    from speclib.similarity.index import Index
    from speclib.similarity.measures import measure_named
    from speclib.spectra.peaklists import PeakLists

    def prepare(library):
        chosen = measure_named(measure, Settings.of(tolerance=f"{TOLERANCE}Da"))
        if pairs:
            return lambda _: Index(Entries.single(PeakLists(*library)), chosen).pairs(0.0)
        index = Index(Entries.single(PeakLists(*library)), chosen)

        def search(queries):
            hits = index.search(PeakLists(*queries), 10)
            best = np.full(len(queries[0]) - 1, -1)
            best[hits.query[::-1]] = hits.entry[::-1]
            return best.tolist()

        return search

    return prepare


def flash():
    from ms_entropy import FlashEntropySearch

    plain = {
        "precursor_ions_removal_da": None,
        "noise_threshold": 0.0,
        "min_ms2_difference_in_da": 0.11,
    }

    def prepare(library):
        engine = FlashEntropySearch(max_ms2_tolerance_in_da=TOLERANCE)
        spectra = [
            {"precursor_mz": 0.0, "peaks": p.astype(np.float32), "id": i}
            for i, p in enumerate(each(library))
        ]
        ids = np.array([s["id"] for s in engine.build_index(spectra, max_indexed_mz=4200, **plain)])

        def best(peaks):
            options = {"method": "open", "ms2_tolerance_in_da": TOLERANCE, **plain}
            score = engine.search(0.0, peaks.astype(np.float32), **options)["open_search"]
            top = np.argpartition(-score, min(10, len(score) - 1))[:10]
            return int(ids[top[score[top].argmax()]])

        return lambda queries: list(map(best, each(queries)))

    return prepare


def matchms():
    from matchms import Spectrum
    from matchms.similarity import FlashSimilarity

    def prepare(library):
        spectra = [Spectrum(*p.T.copy(), {"precursor_mz": 5000.0}, False) for p in each(library)]
        cosine = FlashSimilarity("cosine", tolerance=TOLERANCE, noise_cutoff=0.0)
        return lambda _: cosine.matrix(spectra, spectra, is_symmetric=True, n_jobs=1)

    return prepare


def first(lists, count):
    offsets = lists[0][: count + 1]
    return offsets, lists[1][: offsets[-1]], lists[2][: offsets[-1]]


def main(name, file, size, queries):
    prepare = {
        "flash": flash,
        "matchms": matchms,
        "pairs": lambda: speclib("cosine", pairs=True),
    }.get(name, lambda: speclib(name))()
    with np.load(file) as arrays:
        library, asked = (
            first([arrays[f"{side}{k}"] for k in range(3)], int(count))
            for side, count in (("library", size), ("queries", queries))
        )
    prepare(first(library, 50))(first(asked, 5))  # compiles, and loads what is loaded once
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    search, times = prepare(library), []
    while sum(times) < 4 and len(times) < 6:
        start = time.perf_counter()
        best = search(asked)
        times.append(time.perf_counter() - start)
    added = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1e3
    print(json.dumps([min(times), added, best if isinstance(best, list) else []]))


if __name__ == "__main__":
    main(*sys.argv[1:])
