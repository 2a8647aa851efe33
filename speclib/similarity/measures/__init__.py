"""The measures of similarity, a file for each. `base.py` says what a measure must provide."""

from speclib.settings import Settings
from speclib.similarity.measures.base import Measure
from speclib.similarity.measures.cosine import Cosine
from speclib.similarity.measures.entropy import Entropy
from speclib.similarity.measures.likelihood import Likelihood
from speclib.similarity.measures.monigatti import MassCorrelation, Monigatti

_BY_NAME: dict[str, type[Measure]] = {
    "likelihood": Likelihood,
    "monigatti": Monigatti,
    "mass-correlation": MassCorrelation,
    "cosine": Cosine,
    "entropy": Entropy,
}


def measure_named(name: str, settings: Settings) -> Measure:
    tolerance = settings.tolerance
    in_ppm = tolerance.unit == "ppm"
    weight = float(settings.rank_weight)
    return _BY_NAME[name](float(tolerance.value), in_ppm, settings.min_matches, weight)
