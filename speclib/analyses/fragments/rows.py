"""The fragmentation of a library's annotated spectra: its components, and its model."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.analyses.fragments import training
from speclib.analyses.fragments.model import BINS, COMPONENTS, LABELS, Example, Model
from speclib.analyses.fragments.scoring import PEAKS, Scorer
from speclib.analyses.fragments.windows import REACH, WIDTH, Basis, fit_basis
from speclib.chemistry.peptides import Peptide, as_placed_peptide
from speclib.cleaning.background import evenly
from speclib.errors import LibraryError, SettingError
from speclib.figures import draw
from speclib.ingest.jobs import schedule
from speclib.ingest.jobs.kind import BuildKind
from speclib.msms.ions import SERIES
from speclib.rows import Rows
from speclib.schema import history, store
from speclib.schema.clusters import load_clusters
from speclib.schema.models import load_model, save_model
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

_MIN_EXAMPLES = 20
_MAX_EXAMPLES = 20_000
_MODEL_NAME = "fragmentation"  # under which a library stores it
_FIGURES = "analyses.fragments.figures"


def examples_of(db: DuckDBPyConnection, library: Path, kind: BuildKind) -> list[Example]:
    """Return the library's entries that have a peptide, or an even sample of very many."""
    schedule.require_built(db, library)
    clusters = load_clusters(db)
    peaks = clusters.consensus.typical()
    labels = clusters.label if kind.labels_are_peptides else ()
    examples = [
        Example(peaks.mz[peaks.span(i)], peaks.intensity[peaks.span(i)], peptide)
        for i, peptide in enumerate(map(as_placed_peptide, labels))
        if peptide and len(peptide) > 2 and peaks.sizes[i]
    ]
    if len(examples) < _MIN_EXAMPLES:
        cause = f"has {len(examples)} MS/MS entries with a peptide, and {_MIN_EXAMPLES} are needed"
        raise LibraryError(
            f"{library}: {cause}. Build it from annotated spectra with `--preset msms`."
        )
    return [examples[i] for i in evenly(np.arange(len(examples)), _MAX_EXAMPLES)]


def components(library: Path, kind: BuildKind) -> Rows:
    """Return the principal components of the windows around every bond's ions."""
    with store.reading(library) as db:
        examples = examples_of(db, library, kind)
    bond_windows = np.vstack([example.windows() for example in examples])
    basis = fit_basis(bond_windows, COMPONENTS)
    rows = (
        (i + 1, share, _strongest_loadings(basis.loadings[i]))
        for i, share in enumerate(basis.variance.tolist())
    )
    before_proline = np.array(
        [residue == "P" for example in examples for residue in example.peptide.residues[1:]]
    )
    scores = basis.scores(bond_windows)[:, :2]
    figure = partial(draw, f"{_FIGURES}.components", basis, scores, before_proline)
    return Rows(("component", "share", "strongest"), rows, figure)


def _strongest_loadings(loadings: np.ndarray) -> str:
    """Describe a component by its three largest loadings, as in `y (+0.93), y-18 (+0.21)`."""
    parts = []
    for column in np.argsort(-np.abs(loadings))[:3]:
        series, place = divmod(int(column), WIDTH)
        offset = "" if place == REACH else f"{place - REACH:+}"
        parts.append(f"{SERIES[series]}{offset} ({loadings[column]:+.2f})")
    return ", ".join(parts)


def train(library: Path, kind: BuildKind) -> Rows:
    """Fit the model, store it in the library, and return its weights."""
    with store.reading(library) as db:
        examples = examples_of(db, library, kind)
    with store.writing(library) as db, history.recorded(db, "fragments", [], {}) as counts:
        model = training.train(examples)
        arrays = {
            "edges": model.edges,
            "conjunctions": model.conjunctions,
            "weights": model.weights,
        }
        save_model(db, _MODEL_NAME, model.basis._asdict() | arrays)
        counts["spectra"] = len(examples)
    return weights(library)


def model_of(library: Path) -> Model:
    """Return the model that `train` stored."""
    with store.reading(library) as db:
        arrays = load_model(db, _MODEL_NAME)
    if not arrays:
        raise LibraryError(f"{library}: has no fragmentation model. Run `speclib fragments train`.")
    basis = Basis(*(arrays[name] for name in Basis._fields))
    return Model(basis, arrays["edges"], arrays["conjunctions"].astype(np.int64), arrays["weights"])


def weights(library: Path) -> Rows:
    """Return, for each residue pair, the feature that most sets it apart from the mean pair."""
    model = model_of(library)
    # The constant feature and the label "no bond" are left out.
    deviation = np.delete(model.weights, model.constant, axis=0)[:, :-1, :-1]
    deviation -= deviation.mean(axis=(1, 2), keepdims=True)
    best = np.abs(deviation).argmax(axis=0)
    weight = np.take_along_axis(deviation, best[None], axis=0)[0]
    best[best >= model.constant] += 1  # Deleting the constant moved the later features up by one.

    rows = []
    for left, right in sorted(np.ndindex(best.shape), key=lambda pair: -abs(weight[pair])):
        feature = int(best[left, right])
        component = None
        if feature < model.constant:
            component = _strongest_loadings(model.basis.loadings[feature // BINS])
        strongest = float(weight[left, right])
        rows.append((LABELS[left], LABELS[right], strongest, model.describe(feature), component))
    distance = np.sqrt((deviation**2).sum(axis=0))
    figure = partial(draw, f"{_FIGURES}.pair_weights", LABELS[:-1], distance)
    return Rows(("before", "after", "weight", "feature", "component"), rows, figure)


def rank(model: Model, queries: Sequence[Spectrum], candidates: Sequence[str]) -> Rows:
    """Return the candidate peptides of each query, from the best score to the worst."""
    peptides = _parse_candidates(candidates)
    scorer = Scorer(model)
    rows = []
    for query in queries:
        peaks = PeakLists.of([query]).tallest(PEAKS)
        scores = [_scores(model, scorer, peaks, peptide) for peptide in peptides]
        for place, i in enumerate(_best_first([score for score, _ in scores]), 1):
            rows.append((query.name, place, str(peptides[i]), *scores[i]))
    result = Rows(("query", "rank", "peptide", "score", "log_odds"), rows)
    return result.drawn_by(partial(draw, f"{_FIGURES}.ranking", result))


def _parse_candidates(candidates: Sequence[str]) -> list[Peptide]:
    """Return the distinct peptides, in the order given."""
    peptides = []
    try:
        for peptide in map(Peptide.parse, candidates):
            peptide.masses()  # This fails if a modification's mass or position is unknown.
            peptides.append(peptide)
    except ValueError as error:
        raise SettingError(str(error)) from None
    if not peptides:
        raise SettingError("give some candidate peptides")
    return list(dict.fromkeys(peptides))


def _scores(
    model: Model, scorer: Scorer, peaks: PeakLists, peptide: Peptide
) -> tuple[float | None, float | None]:
    """Return the score and the log odds, which are None if there is no bond or no peak."""
    if len(peptide) < 2 or peaks.intensity.max(initial=0) <= 0:
        return None, None
    example = Example(peaks.mz, np.maximum(peaks.intensity, 0), peptide)
    score = scorer.score(example.mz, example.intensity, peptide.masses(), example.pairs())
    return score, model.score(example)


def _best_first(scores: Sequence[float | None]) -> list[int]:
    """Return the places of the scores, from the highest to the missing. Ties keep their order."""
    keys = [np.inf if score is None else -score for score in scores]
    return sorted(range(len(keys)), key=keys.__getitem__)
