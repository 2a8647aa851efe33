"""The q-values and verdicts of MS/MS search, and the fragment model's score, on real spectra."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks import msms_sets as sets
from benchmarks.calibration.trials import Row, power, silence
from benchmarks.measuring import DATA
from speclib import Library, Spectrum

SEARCHES = {
    "closed": {},
    "closed, rescored": {"rescore": True},
    "open": {"max_shift": 400},
    "open, rescored": {"max_shift": 400, "rescore": True},
}
_BATCH = 100  # queries in a run
_STRETCH = 4  # Peptides that share this many residues in a row share fragments too.

Batches = list[list[Spectrum]]


def rows(runs: int, seed: int) -> Iterator[Row]:
    rng = np.random.default_rng(seed)
    spectra = sets.annotated(DATA)
    entries, bsa = sets.from_folders(spectra, "bsa"), sets.bsa(DATA)
    foreign = unrelated(spectra, entries)
    hcd = sets.from_folders(spectra, "massivekb", "casanovo")
    known = bsa + sets.from_folders(spectra, "proteometools")

    def batches(queries: Sequence[Spectrum]) -> Batches:
        return [[queries[i] for i in rng.permutation(len(queries))[:_BATCH]] for _ in range(runs)]

    strangers = batches(foreign)
    repeated = [_repeated(batch[:4], rng) for batch in batches(foreign)]
    moved = [[_moved(query, rng) for query in batch] for batch in batches(bsa)]
    with tempfile.TemporaryDirectory() as folder:
        nist = sets.built(Path(folder, "nist"), entries)
        nist.fragments("train")
        yield from _nothing("foreign queries", nist, strangers)
        yield from _nothing("4 foreign ions, 25 times each", nist, repeated)
        yield from _shifted(nist, moved)
        absent = sets.built(Path(folder, "absent"), unrelated(entries + hcd, known))
        sets.lend_model(nist, absent)
        yield from _nothing("right entries removed", absent, batches(known))
        # PRIDE gives nearly equal spectra unrelated peptides, so it has rows of its own.
        pride = sets.from_folders(spectra, "pride")
        others = sets.built(Path(folder, "pride"), entries + unrelated(pride[::2], pride[1::2]))
        sets.lend_model(nist, others)
        yield from _nothing("PRIDE, right entries removed", others, batches(pride[1::2]))
        yield from _entrapment(nist, batches(bsa + unrelated(hcd, entries)[::4]))
        yield from _ranking(nist, foreign, rng, runs)


@cache
def _stretches(label: str) -> frozenset[str]:
    residues = sets.bare(label)
    starts = range(max(len(residues) - _STRETCH, 0) + 1)
    return frozenset(residues[start : start + _STRETCH] for start in starts)


def unrelated(spectra: Sequence[Spectrum], others: Sequence[Spectrum]) -> list[Spectrum]:
    """Return the spectra whose peptides share no stretch of residues with any of the others."""
    known = frozenset().union(*(_stretches(other.peptide) for other in others))
    return [spectrum for spectrum in spectra if known.isdisjoint(_stretches(spectrum.peptide))]


def _repeated(queries: Sequence[Spectrum], rng: np.random.Generator) -> list[Spectrum]:
    """Return many takes of each query, which differ in loading, depth and drift."""
    takes = []
    for query in list(queries) * (_BATCH // len(queries)):
        kept = rng.random(len(query.mz)) < rng.uniform(0.7, 1)
        mz = query.mz + rng.normal(0, 0.05)
        intensity = query.intensity * rng.lognormal(rng.normal(), 0.3, len(mz))
        takes.append(sets.with_peaks(query, mz[kept], intensity[kept]))
    return takes


def _moved(query: Spectrum, rng: np.random.Generator) -> Spectrum:
    shift = rng.choice([-1, 1]) * rng.integers(5, 50)
    return replace(query, precursor_mz=query.precursor_mz + shift)


def _first_hits(library: Library, batches: Batches, search: str) -> list[list[tuple]]:
    """Return, for each batch, every query that has a hit, with its first."""
    found = (library.search(batch, top=1, **SEARCHES[search]) for batch in batches)
    return [
        [(query, hit) for query, hit in zip(batch, hits, strict=True) if hit["label"]]
        for batch, hits in zip(batches, found, strict=True)
    ]


def _is_called(hit: dict) -> bool:
    return hit["q_value"] < 0.05


def _is_false(query: Spectrum, hit: dict) -> bool:
    return _stretches(query.peptide).isdisjoint(_stretches(hit["label"]))


def _share(search: str, data: str, measure: str, flags: list[bool], most: float) -> Row:
    met = sum(flags) <= most * len(flags)
    return Row(search, data, measure, sum(flags), len(flags), f"at most {most:.0%}", met)


def _nothing(data: str, library: Library, batches: Batches) -> Iterator[Row]:
    for search in SEARCHES:
        runs = _first_hits(library, batches, search)
        yield silence(search, f"real: {data}", (any(_is_called(x) for _, x in run) for run in runs))
        named = [hit["identified"] for run in runs for _, hit in run]
        named += [False] * (sum(map(len, batches)) - len(named))
        yield _share(search, f"real: {data}", "queries identified", named, 0.01)


def _shifted(library: Library, batches: Batches) -> Iterator[Row]:
    """The fragments are still the peptide's, so a search may find it, but nothing else."""
    for search in SEARCHES:
        runs = _first_hits(library, batches, search)
        if search.startswith("closed"):
            called = (any(_is_called(hit) for _, hit in run) for run in runs)
            yield silence(search, "real: shifted precursors", called)
        else:
            false = [_is_false(*pair) for run in runs for pair in run if _is_called(pair[1])]
            yield _share(search, "real: shifted precursors", "false calls", false, 0.05)


def _entrapment(library: Library, batches: Batches) -> Iterator[Row]:
    """Most queries' peptides are absent, and most entries are of no query."""
    held = {sets.bare(row["label"]) for row in library.sql("SELECT label FROM clusters")}
    for search in SEARCHES:
        pairs = [pair for run in _first_hits(library, batches, search) for pair in run]
        false = [_is_false(query, hit) for query, hit in pairs if _is_called(hit)]
        yield _share(search, "real: entrapment", "false calls", false, 0.05)
        false = [_is_false(query, hit) for query, hit in pairs if hit["identified"]]
        yield _share(search, "real: entrapment", "false identifications", false, 0.05)
        found = [
            _is_called(hit) and sets.bare(hit["label"]) == sets.bare(query.peptide)
            for query, hit in pairs
            if sets.bare(query.peptide) in held
        ]
        yield power(search, "real: entrapment", found)


def _ranking(
    library: Library, queries: Sequence[Spectrum], rng: np.random.Generator, runs: int
) -> Iterator[Row]:
    """`fragments rank` flags nothing, but the manual says which scores are beyond chance."""
    true, wrong = [], {"up to 9": [], "10 to 15": [], "16 or more": []}
    for i in rng.permutation(len(queries))[: 10 * runs]:
        query = queries[i]
        rivals = unrelated([queries[j] for j in rng.permutation(len(queries))[:15]], [query])
        for row in library.rank_peptides([query], [x.peptide for x in [query, *rivals]]):
            residues = sets.bare(row["peptide"])
            group = list(wrong.values())[np.searchsorted([9, 15], len(residues))]
            (true if residues == sets.bare(query.peptide) else group).append(row["score"] > 4)
    for length, flags in wrong.items():
        yield _share("rank", f"real: wrong peptides, {length} long", "scores over 4", flags, 0.01)
    yield power("rank", "real: true peptides that the model never saw", true)
