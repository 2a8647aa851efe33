"""From the evidence for each peptide to the most exact name that it supports."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from speclib.taxa.lineages import Lineage, common_ancestry
from speclib.taxa.markers.matching import FOUND, SHARED_MZ, Evidence
from speclib.taxa.markers.panel import DEAMIDATION, OXYGEN, SAME_MASS, Panel, family_of, genus_of
from speclib.taxa.markers.relatives import (
    LISTED,
    chances_of_change,
    model_relatives,
    stranger_prior,
    taxon_priors,
)

MIN_FOUND = 3  # markers, without which there is no answer
# The least posterior chance of an answer below a family, of a family, and of one above it. High
# ranks need most, because unrelated orders come to the same markers more often than is modelled.
_BELOW_FAMILY, _FAMILY, _ABOVE_FAMILY = 0.9, 0.8, 0.96
_TIE = 1 / 12  # a taxon fits if it is at least so likely, beside the best
_AS_LISTED = 0.3  # the least posterior chance that the bone has a listed taxon's markers
_LIGHT, _HEAVY = 2300, 2700  # a spectrum that shows a heavy marker should show the light ones
_LACKING = 0.3  # the likelihood, in a well-kept bone, below which a marker is plainly missing
_TABLE_ERROR = 0.005  # the chance that a listed taxon's marker is not as the panel says
_NEW_MASS = 0.4  # the share of changed markers whose mass no listed taxon has
_CLEAR = 10 * FOUND  # the ratio from which another taxon's peptide is plainly there
_SHORT = 0.5  # a table that lacks a greater share of families cannot show which have close markers
_SECOND_PART = 0.4  # the least height of a mixture's second variant, beside the first
_SECOND_TAXON = np.log(1e3)  # how much worse than the first a mixture's second taxon may fit


class Assignment(NamedTuple):
    lineage: Lineage  # of the answer, and () if there is none
    confidence: float  # the posterior chance that the bone belongs to it
    candidates: list[int]  # the taxa that fit best, in the panel's order
    best: int  # the likeliest of them
    found: np.ndarray  # for each marker, whether the best taxon's peptide was found
    contrary: list[int]  # peptides that were found where the best taxon's was not
    is_listed: bool  # the candidates explain the markers better than a changed relative does
    second: list[int]  # peptides that are tall beside the best taxon's own, as in a mixture
    merit: np.ndarray  # the log likelihood of each taxon


class Assigner:
    """Weighs each taxon of a panel, and its unlisted relatives, by Bayes's rule."""

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self._relatives = model_relatives(panel)
        self._prior = taxon_priors(panel)
        self.min_found = min(MIN_FOUND, len(panel.markers))
        self._is_judged = panel.known.sum(axis=1) >= self.min_found
        self._holds = csr_array(
            (np.ones(panel.known.sum()), (panel.known.nonzero()[0], panel.table[panel.known])),
            shape=(len(panel.taxa), len(panel.peptides)),
        )
        # The rows are for an unchanged taxon, a listed one, and the relatives of each rate.
        same = np.outer([0, _TABLE_ERROR], np.ones(len(panel.markers)))
        self._change = np.vstack([same, chances_of_change(panel)])
        # A changed marker takes a peptide that is common in the panel more often than a rare one.
        share = np.sqrt(panel.commonness)
        self._share = share / np.bincount(panel.marker_of, share)[panel.marker_of]
        # Most bones show these masses, whichever variant they have.
        self._is_shared = np.abs(panel.mz[..., None] - SHARED_MZ).min(axis=(1, 2)) < SAME_MASS

    def assign(self, evidence: Evidence) -> Assignment:
        """Return the lowest taxon that holds all the candidates, and most of the posterior."""
        panel = self.panel
        states = evidence.states
        other = self._other_likelihoods(evidence)
        stranger = np.log(other).sum(axis=1)
        log_likelihoods = self._log_likelihoods(evidence, other)
        top = max(log_likelihoods.max(), stranger.max())
        likelihoods = states @ np.exp(log_likelihoods - top)
        unchanged, listed, related = likelihoods[0], likelihoods[1], likelihoods[2:]
        # Twins are counted apart, so the other relatives have changed at least one marker.
        none_changed = np.prod(1 - self._change[2:], axis=1, keepdims=True)
        changed = np.maximum(related - none_changed * unchanged, 0) / (1 - none_changed)

        posterior = _Posterior(stranger_prior(panel) * float(states @ np.exp(stranger - top)))
        posterior.add(LISTED * self._prior * listed, [{one.lineage: 1.0} for one in panel.taxa])
        for kin in self._relatives:
            likelihood = kin.shares @ np.vstack([listed, changed])
            posterior.add(kin.prior * self._prior * likelihood, kin.joins)
        twins = sum(kin.prior * kin.shares[0] for kin in self._relatives)
        as_listed = (LISTED + twins) * float(self._prior @ listed) / posterior.total

        found = (evidence.ratio[panel.table] >= FOUND) & panel.known
        # The logarithms still order the taxa where every one of them fits very badly.
        merit = np.logaddexp.reduce(log_likelihoods[1] + np.log(states)[:, None], axis=0)
        candidates = np.flatnonzero(merit >= merit.max() + np.log(_TIE)).tolist()
        best = max(candidates, key=lambda taxon: (round(merit[taxon], 6), found[taxon].sum()))
        contrary = self._contrary(evidence, best)
        # A weak peak of the taxon's own variant is enough to remove the doubt.
        is_contradicted = (evidence.ratio[panel.table[best, panel.marker_of[contrary]]] < 1).any()
        doubted = is_contradicted or self._lacks_light_marker(evidence, best)
        near = self._one_marker_from(best) if doubted else []
        lineage = common_ancestry([panel.taxa[taxon].lineage for taxon in candidates + near])
        full = panel.taxa[best].lineage
        if is_contradicted and panel.unlisted > _SHORT:
            # The taxa that are one marker away, as deer are from sheep, may not be listed.
            lineage = lineage[: len(widest_exact(full)) - 1]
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
            contrary=contrary,
            is_listed=as_listed > _AS_LISTED,
            second=self._second_variants(evidence, best, merit),
            merit=merit,
        )

    def _log_likelihoods(self, evidence: Evidence, other: np.ndarray) -> np.ndarray:
        """Return the log likelihood for each rate of change, state of preservation and taxon.

        A marker that is not known for a taxon counts as it does for the leading taxon, so the gap
        neither helps nor harms. A taxon with too few known markers to be named gets no such loan.
        """
        panel = self.panel
        change = self._change[:, None, :]
        if_changed = change * other
        of_peptide = np.log(
            (1 - change)[..., panel.marker_of] * evidence.likelihood
            + if_changed[..., panel.marker_of]
        )
        of_known = (self._holds @ of_peptide.reshape(-1, len(panel.peptides)).T).T
        of_known = of_known.reshape(len(change), len(other), len(panel.taxa))
        leader = (evidence.states @ of_known[1]).argmax()
        neutral = np.log(1 - change + if_changed)
        lent = np.where(panel.known[leader], of_peptide[..., panel.table[leader]], neutral)
        gaps = (~panel.known).T.astype(float)
        return of_known + np.where(self._is_judged, lent @ gaps, neutral @ gaps)

    def _other_likelihoods(self, evidence: Evidence) -> np.ndarray:
        """Return the likelihood for each state and marker, if the marker's peptide has changed."""
        markers = self.panel.marker_of
        known = [np.bincount(markers, self._share * row) for row in evidence.likelihood]
        return _NEW_MASS + (1 - _NEW_MASS) * np.array(known)

    def _lacks_light_marker(self, evidence: Evidence, taxon: int) -> bool:
        """Return whether a marker is missing that decay does not account for."""
        peptides = self.panel.table[taxon, self.panel.known[taxon]]
        peptides = peptides[self.panel.visibility[peptides] == 1]
        mz = self.panel.mz[peptides, 0]
        shows_heavy = (evidence.ratio[peptides] >= FOUND) & (mz > _HEAVY)
        lacks_light = (evidence.likelihood[0, peptides] < _LACKING) & (mz < _LIGHT)
        return bool(shows_heavy.any() and lacks_light.any())

    def _one_marker_from(self, taxon: int) -> list[int]:
        """Return the taxa that differ from this one in one marker at most.

        A bone that seems to differ from it too may belong wherever they do. Reindeer are one
        marker from goats, and so are other deer, which shows that such a bone need be no bovid.
        """
        panel = self.panel
        differences = panel.differ(panel.table[taxon], panel.table).sum(axis=1)
        gaps = (panel.known[taxon] & ~panel.known).sum(axis=1)
        return np.flatnonzero(differences + gaps <= 1).tolist()

    def _contrary(self, evidence: Evidence, best: int) -> list[int]:
        """Return the clear variants of established markers where the taxon's own is missing."""
        panel = self.panel
        own = panel.table[best, panel.marker_of]
        is_missing = panel.known[best, panel.marker_of] & (evidence.ratio[own] < FOUND)
        is_clear = evidence.ratio > _CLEAR
        if panel.unlisted > _SHORT:
            # Where decay cannot account for the missing peptide, a weaker rival is enough.
            is_lacking = evidence.states @ evidence.likelihood[:, own] < _LACKING
            is_clear |= is_lacking & (evidence.ratio > 1.5 * FOUND) & ~self._is_shared
        clear = np.flatnonzero(is_missing & is_clear & (panel.visibility == 1))
        return self._best_of_each_marker(evidence, clear)

    def _second_variants(self, evidence: Evidence, best: int, merit: np.ndarray) -> list[int]:
        """Return the peptides that are about as tall as the taxon's own of the same marker.

        They must have no mass that the taxon's peptides would explain. Pure bones often show one
        such peak, so a single one counts only if it belongs to a listed taxon that also fits.
        """
        panel = self.panel
        own = panel.table[best, panel.marker_of]
        is_found = panel.known[best, panel.marker_of] & (evidence.ratio[own] > _CLEAR / 2)
        is_tall = (evidence.ratio > _CLEAR) & (
            evidence.height > _SECOND_PART * evidence.height[own]
        )
        tall = np.flatnonzero(is_found & is_tall & (panel.visibility == 1))
        peptides = panel.table[best, panel.known[best]]
        masses = panel.mz[peptides][panel.weight[peptides] == 1]
        explained = np.add.outer(masses, [0, DEAMIDATION, -DEAMIDATION, OXYGEN]).ravel()
        gaps = np.abs(panel.mz[tall, :, None] - explained).min(axis=(1, 2))
        second = self._best_of_each_marker(evidence, tall[gaps > SAME_MASS])
        fitting = panel.table[merit > merit[best] - _SECOND_TAXON]
        return second if len(second) > 1 or np.isin(second, fitting).any() else []

    def _best_of_each_marker(self, evidence: Evidence, peptides: np.ndarray) -> list[int]:
        by_ratio = peptides[np.argsort(evidence.ratio[peptides], kind="stable")].tolist()
        return sorted({self.panel.marker_of[peptide]: peptide for peptide in by_ratio}.values())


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


def widest_exact(lineage: Lineage) -> Lineage:
    """Return the lineage down to its family or, if that is not known, to its genus."""
    return family_of(lineage) or genus_of(lineage)


def _least_confidence(lineage: Lineage, full: Lineage) -> float:
    """Return the posterior chance that an answer needs. `full` is a lineage that it starts."""
    if len(lineage) < len(widest_exact(full)):
        return _ABOVE_FAMILY
    return _FAMILY if lineage == family_of(full) else _BELOW_FAMILY


def parting_markers(panel: Panel, candidates: list[int]) -> dict[int, dict[int, list[int]]]:
    """Return the markers in which candidates differ, and for each peptide who has it.

    The markers that leave the fewest pairs of candidates together come first.
    """
    taxa = np.array(candidates)
    parting = []
    table = panel.table[taxa]
    for marker in np.flatnonzero((table != table[0]).any(axis=0)).tolist():
        column = table[:, marker]
        peptides, counts = np.unique(column, return_counts=True)
        differ = panel.differ(peptides[:, None], peptides)
        if pairs := counts @ differ @ counts:
            holders = {int(one): taxa[column == one].tolist() for one in peptides[differ.any(1)]}
            parting.append((-pairs * panel.visibility[peptides[-1]], marker, holders))
    return {marker: holders for _, marker, holders in sorted(parting)}
