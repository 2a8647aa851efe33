"""Cutting rates that can be compared between samples, because all are fitted together.

A rate that is fitted to one sample depends on which peptides that sample shows, since each peptide
has its own response and its own departure from the model. Here each peptide has an offset that all
samples share, so only its changes from sample to sample count. A sample has its own rates, loading,
supplies of precursors and detection limit. A missing reading then costs only precision.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from speclib.analyses.proteolysis.detection import detection
from speclib.analyses.proteolysis.trimming import Graph, leading_to, sensitivities
from speclib.differences import loading
from speclib.work import track

_TURNS = 10
_RATE_SD = 1.5  # of a sample's log rate about the common one, before any reading
_SUPPLY_SD = 3.0
_INFORMED = 0.5  # the largest error of a log rate that counts as known
_LEAST_NOISE = 0.02


class Measured(NamedTuple):
    """Log rates by [sample, rate]. Each sample's are known only up to a constant."""

    value: np.ndarray
    error: np.ndarray  # infinite where the data do not inform the rate
    shares_errors: bool  # whether samples that show the same peptides have the same errors


class _Sample:
    """One sample's model, which is linear near its present values.

    `values` holds the changes from `base`: of 40 log rates, of the log loading, and of the factor
    on the excess near the detection limit. `supply` holds those of the log supplies.
    """

    def __init__(
        self, graph: Graph, node: np.ndarray, base: "_Sample | None", level: float
    ) -> None:
        self.graph, self.node = graph, node
        self.base_rates = np.zeros(40) if base is None else base.log_rates()
        self.base_supply = np.zeros(len(graph.precursors)) if base is None else base.supply
        self.values = np.array([*np.zeros(40), level, 0])
        self.precision = np.array([*np.full(40, _RATE_SD**-2), 1e-4, 1])
        self.supply: np.ndarray = np.zeros(len(graph.precursors))
        self.excess = np.zeros(len(node))
        self.evaluate()

    def log_rates(self) -> np.ndarray:
        return self.base_rates + self.values[:40]

    def evaluate(self) -> None:
        rates, supply = np.exp(self.log_rates()), np.exp(self.base_supply + self.supply)
        amount, self.by_rate, shares = sensitivities(self.graph, rates, supply, self.node)
        places = shares[:, :2].T.astype(int)
        self.by_supply = sparse.csr_array((shares[:, 2], places), (len(amount), len(supply)))
        self.level = np.log(amount) + self.values[40]

    def expected(self) -> np.ndarray:
        return self.level + self.values[41] * self.excess

    def weigh(self, weight: np.ndarray) -> None:
        """Set up the least squares, with the supplies solved for. A gap has the weight 0."""
        self.rows = np.flatnonzero(weight)
        self.weight = weight[self.rows]
        columns = (self.by_rate[self.rows], np.ones(len(self.rows)), self.excess[self.rows])
        self.dense = np.column_stack(columns)
        self.shares = self.by_supply[self.rows]
        self.gathering = (self.shares.T * self.weight).tocsr()
        normal = self.gathering @ self.shares + sparse.eye_array(len(self.supply)) / _SUPPLY_SD**2
        self.solve = splu(normal.tocsc(), "MMD_AT_PLUS_A", 0).solve
        self.leverage = np.zeros(len(weight))  # from the supplies, as if they did not overlap
        self.leverage[self.rows] = self.weight * (self.shares**2 @ (1 / normal.diagonal()))
        self.coupling = self.solve(self.gathering @ self.dense)
        self.reduced = (self.dense - self.shares @ self.coupling).T * self.weight
        self.covariance = np.linalg.inv(self.reduced @ self.dense + np.diag(self.precision))

    def _fit(self, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = self.covariance @ (self.reduced @ target)
        return values, self.solve(self.gathering @ target) - self.coupling @ values

    def linear(self, residual: np.ndarray) -> np.ndarray:
        """Return what the values and supplies would explain, if the model were wholly linear."""
        return residual[self.rows] + self.dense @ self.values + self.shares @ self.supply

    def unexplained(self, target: np.ndarray) -> np.ndarray:
        """Return the weighted residuals of a fit to `target`, for each peptide."""
        values, supply = self._fit(target)
        left = np.zeros(len(self.node))
        left[self.rows] = self.weight * (target - self.dense @ values - self.shares @ supply)
        return left

    def step(self, residual: np.ndarray) -> None:
        values, supply = self._fit(self.linear(residual))
        shortening = max(1, np.abs(values - self.values)[:40].max())
        self.values += (values - self.values) / shortening
        self.supply += ((supply - self.supply) / shortening).clip(-2, 2)
        self.evaluate()

    def errors(self) -> np.ndarray:
        """Return the error of each log rate against the mean of the well-known ones."""
        covariance = self.covariance[:40, :40]
        error = np.diag(covariance)
        for _ in range(3):
            share = 1 / (error + np.quantile(error, 0.2))
            contrast = np.eye(40) - share / share.sum()
            error = np.diag(contrast @ covariance @ contrast.T)
        return np.sqrt(error)


class JointFit:
    """The rates of samples whose log intensities are by [sample, node], with NaN for gaps."""

    def __init__(self, graph: Graph, node: np.ndarray, logs: np.ndarray) -> None:
        self.samples: list[_Sample] = []
        shared = (~np.isnan(logs)).sum(axis=0) > 1
        if not shared.any():
            return
        graph, node = leading_to(graph, node[shared])
        logs = logs[:, shared]
        loadings = loading(logs.T)
        typical = np.nanmedian(logs - loadings[:, None], axis=0)
        common = _common(graph, node, typical)
        self.samples = [_Sample(graph, node, common, common.values[40] + own) for own in loadings]
        self.weight = _fit_together(self.samples, logs, typical - common.level)

    def measured(self, classes: np.ndarray) -> Measured:
        """Return the rates, with their errors in a comparison of these classes of samples.

        A peptide tells nothing of how a sample differs from other classes, unless they show it too.
        """
        value, error = np.zeros((len(classes), 40)), np.full((len(classes), 40), np.inf)
        for i, sample in enumerate(self.samples):
            own, others = self.weight[i], self.weight[classes != classes[i]].sum(axis=0)
            sample.weigh(own * others / (own + others + 1e-300))
            value[i], error[i] = sample.log_rates(), sample.errors()
        return Measured(value, np.where(error < _INFORMED, error, np.inf), shares_errors=False)


def _common(graph: Graph, node: np.ndarray, typical: np.ndarray) -> _Sample:
    """Return the model of the typical sample, from which all others start."""
    model = _Sample(graph, node, None, 0)
    model.precision[:40] = 0.8**-2  # as the prior of a single sample's rates
    model.values[40] = np.median(typical - model.level)
    model.evaluate()
    free = np.ones(len(node))
    for _ in range(_TURNS):
        residual = typical - model.level
        model.weigh(_weights(residual, free))
        model.step(residual)
        free = 1 - model.leverage
    return model


def _weights(residual: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Return Cauchy's weights, which let a wrong reading count for little.

    `free` is the share of a reading's variance that the fit leaves in its residual.
    """
    scaled = residual / np.sqrt(free.clip(0.05))
    telling = np.abs(scaled[free > 0.3])
    noise = max(1.48 * np.median(telling), _LEAST_NOISE) if len(telling) >= 10 else 1.0
    return 1 / (noise**2 + (scaled / 2.4) ** 2)


def _fit_together(samples: list[_Sample], logs: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Fit the samples and the peptides' offsets, and return the readings' last weights."""
    seen = ~np.isnan(logs)
    clear = np.ones(logs.shape)
    free = seen * (1 - 1 / seen.sum(axis=0))
    for turn in track(range(_TURNS), "Comparing", _TURNS):
        if turn in (0, 2, 4):
            for i, sample in enumerate(samples):
                clear[i], sample.excess = detection(sample.level + offset, seen[i])
        residual = np.nan_to_num(logs - [sample.expected() for sample in samples] - offset)
        # What lies near or under the limit is mostly noise that happened to be high.
        weight = seen * _weights(residual, free * (clear > 0.7)) * (clear > 0.3) * clear**2
        for sample, own in zip(samples, weight, strict=True):
            sample.weigh(own)
        change = _offsets_change(samples, residual, weight.sum(axis=0))
        offset = offset + change
        for sample, own in zip(samples, residual, strict=True):
            sample.step(own - change)
        free = seen * (1 - weight / (weight.sum(axis=0) + 1e-300))
        free *= 1 - np.array([sample.leverage for sample in samples]).clip(0, 1)
    return weight


def _offsets_change(samples: list[_Sample], residual: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Return the best change of the offsets, given that each sample would then be fitted again."""

    def resistance(change: np.ndarray) -> np.ndarray:
        return sum((sample.unexplained(change[sample.rows]) for sample in samples), 0.1 * change)

    pairs = zip(samples, residual, strict=True)
    pull = sum(sample.unexplained(sample.linear(own)) for sample, own in pairs)
    system = LinearOperator((len(total), len(total)), resistance, dtype=float)
    return cg(system, pull, rtol=0.01, maxiter=15, M=sparse.diags_array(1 / (total + 0.1)))[0]
