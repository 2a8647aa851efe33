"""The fragmentation of a library's annotated spectra: its components, and its model."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.analyses.fragments import fragmentation
from speclib.analyses.fragments.fragmentation import LABELS, Example, Model
from speclib.analyses.fragments.windows import REACH, WIDTH, Basis, fit_basis
from speclib.chemistry.peptides import Peptide, as_peptide
from speclib.cleaning.background import evenly
from speclib.errors import LibraryError, SettingError
from speclib.figures import draw
from speclib.ingest.jobs import schedule
from speclib.msms.ions import SERIES
from speclib.rows import Rows
from speclib.schema import history, store
from speclib.schema.clusters import load_clusters
from speclib.schema.models import load_model, save_model
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

_FEWEST, _MOST = 20, 20_000  # annotated entries
_NAME = "fragmentation"


def examples_of(db: DuckDBPyConnection, library: Path) -> list[Example]:
    schedule.require_built(db, library)
    clusters = load_clusters(db)
    peaks, tandem = clusters.consensus.typical(), history.load_settings(db).is_tandem
    found = [
        Example(peaks.mz[peaks.span(i)], peaks.intensity[peaks.span(i)], peptide)
        for i, peptide in enumerate(map(as_peptide, clusters.label if tandem else ()))
        if peptide and len(peptide) > 2 and peaks.sizes[i]
    ]
    if len(found) < _FEWEST:
        cause = f"has {len(found)} MS/MS entries with a peptide, and {_FEWEST} are needed"
        raise LibraryError(
            f"{library}: {cause}. Build it from annotated spectra with `--preset msms`."
        )
    return [found[i] for i in evenly(np.arange(len(found)), _MOST)]


def components(library: Path) -> Rows:
    with store.reading(library) as db:
        examples = examples_of(db, library)
    rows = np.vstack([example.windows() for example in examples])
    basis = fit_basis(rows, fragmentation.COMPONENTS)
    after = np.array([x for example in examples for x in example.peptide.residues[1:]])
    table = (
        (k + 1, share, _strongest(basis.loadings[k]))
        for k, share in enumerate(basis.variance.tolist())
    )
    figure = partial(
        draw,
        "analyses.fragments.figures.components",
        basis,
        basis.scores(rows)[:, :2],
        after == "P",
    )
    return Rows(("component", "share", "strongest"), table, figure)


def _strongest(loadings: np.ndarray) -> str:
    """As `y (+0.93), y-18 (+0.21)`."""
    places = ((*divmod(int(k), WIDTH), loadings[k]) for k in np.argsort(-np.abs(loadings))[:3])
    return ", ".join(
        f"{SERIES[s]}{f'{k - REACH:+}' * (k != REACH)} ({x:+.2f})" for s, k, x in places
    )


def train(library: Path) -> Rows:
    with store.reading(library) as db:
        examples = examples_of(db, library)
    with store.writing(library) as db, history.recorded(db, "fragments", [], {}) as counts:
        model = fragmentation.train(examples)
        save_model(
            db, _NAME, model.basis._asdict() | dict(zip(Model._fields[1:], model[1:], strict=True))
        )
        counts["spectra"] = len(examples)
    return weights(library)


def model_of(library: Path) -> Model:
    with store.reading(library) as db:
        arrays = load_model(db, _NAME)
    if not arrays:
        raise LibraryError(f"{library}: has no fragmentation model. Run `speclib fragments train`.")
    basis = Basis(*(arrays[name] for name in Basis._fields))
    return Model(basis, arrays["edges"], arrays["conjunctions"].astype(np.int64), arrays["weights"])


def weights(library: Path) -> Rows:
    """For each residue pair, the feature that most sets it apart from the mean pair."""
    model = model_of(library)
    own = np.delete(model.weights, len(model.edges) * fragmentation.BINS, axis=0)[:, :-1, :-1]
    own -= own.mean(axis=(1, 2), keepdims=True)
    best = np.abs(own).argmax(axis=0)
    weight = np.take_along_axis(own, best[None], axis=0)[0]
    best += best >= len(model.edges) * fragmentation.BINS

    def rows() -> Iterator[tuple[Any, ...]]:
        for a, b in sorted(np.ndindex(best.shape), key=lambda pair: -abs(weight[pair])):
            atom = best[a, b] // fragmentation.BINS
            about = _strongest(model.basis.loadings[atom]) if atom < len(model.edges) else None
            yield LABELS[a], LABELS[b], float(weight[a, b]), model.describe(int(best[a, b])), about

    figure = partial(
        draw, "analyses.fragments.figures.pair_weights", LABELS[:-1], np.sqrt((own**2).sum(axis=0))
    )
    return Rows(("before", "after", "weight", "feature", "component"), rows(), figure)


def _score(model: Model, spectrum: Spectrum, peptide: Peptide) -> float | None:
    peaks = PeakLists.of([spectrum]).tallest(100)
    usable = len(peptide) > 1 and peaks.intensity.max(initial=0) > 0
    return (
        model.score(Example(peaks.mz, np.maximum(peaks.intensity, 0), peptide)) if usable else None
    )


def rank(model: Model, queries: Sequence[Spectrum], candidates: Sequence[str]) -> Rows:
    try:
        peptides = {peptide: peptide.mz() for peptide in map(Peptide.parse, candidates)}
    except ValueError as error:
        raise SettingError(str(error)) from None
    if not peptides:
        raise SettingError("give some candidate peptides")
    rows = []
    for query in queries:
        scored = sorted(
            ((_score(model, query, p), str(p)) for p in peptides), key=lambda x: _order(x[0])
        )
        rows += [(query.name, place, name, score) for place, (score, name) in enumerate(scored, 1)]
    result = Rows(("query", "rank", "peptide", "score"), rows)
    return result.drawn_by(partial(draw, "analyses.fragments.figures.ranking", result))


def _order(score: float | None) -> float:
    return np.inf if score is None else -score


def rescore(model: Model, queries: Sequence[Spectrum], hits: Rows) -> Rows:
    """Order each query's hits by the model. A hit that loses the lead is no longer identified."""
    starts = [place for place, hit in enumerate(hits) if hit["rank"] == 1]
    rows = []
    for query, start, stop in zip(queries, starts, [*starts[1:], None], strict=True):
        peptides = [as_peptide(hit["label"]) for hit in hits[start:stop]]
        scores = [_score(model, query, peptide) if peptide else None for peptide in peptides]
        ranked = sorted(zip(scores, hits[start:stop], strict=True), key=lambda x: _order(x[0]))
        for place, (score, hit) in enumerate(ranked, 1):
            beaten = (
                hit["identified"] and score is not None and hit["label"] != ranked[0][1]["label"]
            )
            changes = {"rank": place} | (
                {"identified": False, "verdict": "related"} if beaten else {}
            )
            rows.append([*(hit | changes).values(), score])
    return Rows([*hits.columns, "fragment_score"], rows)
