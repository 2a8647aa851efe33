"""The methods of a measure, as compiled code calls them. `measures/base.py` describes each."""

import numpy as np

from speclib.similarity.compiling import of_measure
from speclib.similarity.measures.base import Measure
from speclib.similarity.pairing import Comparison, Weighed


@of_measure
def score(measure: Measure, compared: Comparison, bar: float) -> float:
    return measure.score(compared, bar)


@of_measure
def posted(measure: Measure, library: Weighed, peak: int) -> float:
    return measure.posted(library, peak)


@of_measure
def factor(measure: Measure, queries: Weighed, peak: int, gap: float, least: np.ndarray) -> float:
    return measure.factor(queries, peak, gap, least)


@of_measure
def begin(measure: Measure, lanes: np.ndarray, constants: np.ndarray) -> None:
    measure.begin(lanes, constants)


@of_measure
def add(measure: Measure, lanes: np.ndarray, posted: float, factor: float) -> None:
    measure.add(lanes, posted, factor)


@of_measure
def bound(measure: Measure, lanes: np.ndarray) -> float:
    return measure.bound(lanes)


@of_measure
def needed(measure: Measure, score: float) -> float:
    return measure.needed(score)
