"""From the evidence for each peptide to the most exact name that it supports."""

from typing import NamedTuple

import numpy as np

from speclib.taxa.lineages import Lineage, common_ancestry
from speclib.taxa.markers.matching import FOUND, STATE_PRIOR, Evidence
from speclib.taxa.markers.panel import Panel
from speclib.taxa.markers.relatives import LISTED, STRANGER, family_of, model_relatives, taxon_priors

MIN_FOUND = 3  # markers, without which there is no answer
# The least posterior chance of an answer below a family, of a family, and of one above it. High
# ranks need most, because unrelated orders come to the same markers more often than is modelled.
_BELOW_FAMILY, _FAMILY, _ABOVE_FAMILY = 0.9, 0.8, 0.96
_TIE = 1 / 12  # a taxon fits if it is at least so likely, beside the best
_TABLE_ERROR = 0.005  # the chance that a listed taxon's marker is not as the panel says
_NEW_MASS = 0.4  # the share of changed markers whose mass no listed taxon has


class Assignment(NamedTuple):
    lineage: Lineage  # of the answer, and () if there is none
    confidence: float  # the posterior chance that the bone belongs to it
    candidates: list[int]  # the taxa that fit best, in the panel's order
    best: int  # the likeliest of them
    found: np.ndarray  # for each marker, whether the best taxon's peptide was found
    contrary: list[int]  # peptides that were found where the best taxon's was not
    is_listed: bool  # the candidates explain the markers better than a changed relative does


class Assigner:
    """Weighs each taxon of a panel, and its unlisted relatives, by Bayes's rule."""

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self._relatives = model_relatives(panel)
        self._prior = taxon_priors(panel)
        self.min_found = min(MIN_FOUND, len(panel.markers))
        self._is_judged = panel.known.sum(axis=1) >= self.min_found
        # A changed marker takes a peptide that is common in the panel more often than a rare one.
        share = np.sqrt(panel.holders)
        self._share = share / np.bincount(panel.marker_of, share)[panel.marker_of]

    def assign(self, evidence: Evidence) -> Assignment:
        """Return the lowest taxon that holds all the candidates, and most of the posterior."""
        panel = self.panel
        own = self._own_likelihoods(evidence)
        other = self._other_likelihoods(evidence)
        stranger = np.log(other).sum(axis=1)
        listed = _log_likelihood(own, other, np.full(len(panel.markers), _TABLE_ERROR))
        unchanged = np.log(own).sum(axis=2)
        related = [_log_likelihood(own, other, kin.change) for kin in self._relatives]
        top = max(np.max([listed, *related]), stranger.max())

        def over_states(log_likelihood: np.ndarray) -> np.ndarray:
            return STATE_PRIOR @ np.exp(log_likelihood - top)

        fit = over_states(listed)
        posterior = _Posterior(STRANGER * float(over_states(stranger)))
        posterior.add(LISTED * self._prior * fit, [{taxon.lineage: 1.0} for taxon in panel.taxa])
        as_listed = LISTED * float(self._prior @ fit)
        for kin, log_likelihood in zip(self._relatives, related, strict=True):
            none_changed = np.prod(1 - kin.change)
            changed = over_states(log_likelihood) - none_changed * over_states(unchanged)
            changed = np.maximum(changed, 0) / (1 - none_changed)
            weights = kin.prior * self._prior * (kin.twins * fit + (1 - kin.twins) * changed)
            posterior.add(weights, kin.joins)
            as_listed += kin.prior * kin.twins * float(self._prior @ fit)

        found = (evidence.ratio[panel.table] >= FOUND) & panel.known
        # The logarithms still order the taxa where every one of them fits very badly.
        merit = np.logaddexp.reduce(listed + np.log(STATE_PRIOR)[:, None], axis=0)
        candidates = np.flatnonzero(merit >= merit.max() + np.log(_TIE)).tolist()
        best = max(candidates, key=lambda taxon: (round(merit[taxon], 6), found[taxon].sum()))
        lineage = common_ancestry([panel.taxa[taxon].lineage for taxon in candidates])
        full = panel.taxa[best].lineage
        while lineage and posterior.within(lineage) < _least_confidence(lineage, full):
            lineage = lineage[:-1]
        if found[best].sum() < self.min_found:
            lineage = ()
        return Assignment(
            lineage=lineage,
            confidence=posterior.within(lineage),
            candidates=candidates,
            best=best,
            found=found[best],
            contrary=self._contrary(evidence, best),
            is_listed=as_listed > 0.2 * posterior.total,
        )

    def _own_likelihoods(self, evidence: Evidence) -> np.ndarray:
        """Return the likelihood for each state, taxon and marker.

        A marker that is not known for a taxon counts as it does for the leading taxon, so the gap
        neither helps nor harms. A taxon with too few known markers to be named gets no such loan.
        """
        panel = self.panel
        own = np.where(panel.known, evidence.likelihood[:, panel.table], 1.0)
        leader = (STATE_PRIOR @ np.log(own).sum(axis=2)).argmax()
        is_lent = ~panel.known & self._is_judged[:, None]
        return np.where(is_lent, own[:, [leader]], own)

    def _other_likelihoods(self, evidence: Evidence) -> np.ndarray:
        """Return the likelihood for each state and marker, if the marker's peptide has changed."""
        markers = self.panel.marker_of
        known = [np.bincount(markers, self._share * row) for row in evidence.likelihood]
        return _NEW_MASS + (1 - _NEW_MASS) * np.array(known)

    def _contrary(self, evidence: Evidence, best: int) -> list[int]:
        """Return the clearly found peptides of markers where the taxon's own is missing."""
        panel = self.panel
        own = panel.table[best, panel.marker_of]
        is_missing = panel.known[best, panel.marker_of] & (evidence.ratio[own] < FOUND)
        clear = np.flatnonzero(is_missing & (evidence.ratio > 10 * FOUND))
        by_ratio = clear[np.argsort(evidence.ratio[clear], kind="stable")].tolist()
        return sorted({panel.marker_of[peptide]: peptide for peptide in by_ratio}.values())


class _Posterior:
    """The weight of the hypotheses that are placed at each node of the taxonomy."""

    def __init__(self, unplaced: float) -> None:
        self._at: dict[Lineage, float] = {(): unplaced}
        self.total = unplaced

    def add(self, weights: np.ndarray, places: list[dict[Lineage, float]]) -> None:
        self.total += float(weights.sum())
        for taxon in np.flatnonzero(weights > 1e-6 * weights.max()).tolist():
            for lineage, share in places[taxon].items():
                self._at[lineage] = self._at.get(lineage, 0.0) + share * float(weights[taxon])

    def within(self, lineage: Lineage) -> float:
        below = (weight for node, weight in self._at.items() if node[: len(lineage)] == lineage)
        return sum(below) / self.total


def _least_confidence(lineage: Lineage, full: Lineage) -> float:
    """Return the posterior chance that an answer needs. `full` is a lineage that it starts."""
    family = len(family_of(full))
    if len(lineage) < family:
        return _ABOVE_FAMILY
    return _FAMILY if len(lineage) == family else _BELOW_FAMILY


def _log_likelihood(own: np.ndarray, other: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Return a value for each state and taxon, if each marker may have changed by this chance."""
    return np.log((1 - change) * own + (change * other)[:, None]).sum(axis=2)


def parting_markers(panel: Panel, candidates: list[int]) -> dict[int, dict[int, list[int]]]:
    """Return the markers in which candidates differ, and for each peptide who has it.

    The markers that leave the fewest pairs of candidates together come first.
    """
    taxa = np.array(candidates)
    parting = []
    for marker, column in enumerate(panel.table[taxa].T):
        peptides, counts = np.unique(column, return_counts=True)
        differ = panel.differ(peptides[:, None], peptides)
        if pairs := counts @ differ @ counts:
            holders = {int(one): taxa[column == one].tolist() for one in peptides[differ.any(1)]}
            parting.append((-pairs * panel.visibility[peptides[-1]], marker, holders))
    return {marker: holders for _, marker, holders in sorted(parting)}
