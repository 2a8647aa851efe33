"""The taxa that a panel lacks. Each is modelled as a relative of one that it has.

A relative is of another species, genus or family. It is either a twin, with all the same markers,
or has changed some. The panel itself shows how common twins and changes are: each of its taxa is
compared with the nearest one outside its own species, genus or family.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.taxa.lineages import Lineage
from speclib.taxa.markers.panel import Panel, family_of, genus_of

LISTED = 0.6  # the prior chance that a bone's taxon is in the panel
_STRANGER = 0.02  # and that it is related to none of them
# If hardly any family is listed, the priors gain so many times their own size.
_GAIN_WITHIN_FAMILY, _GAIN_OUTSIDE = 1.0, 3.0
_ONE_FAMILY = 0.25  # genera that differ in a greater share of markers are seldom of one family

RATES = np.array([0.04, 0.1, 0.22, 0.45])  # the shares of its markers that a relative may change


class Kinship(NamedTuple):
    prior: float  # that a bone is such a relative
    shares: tuple[float, ...]  # of twins, and then of the relatives with each of RATES


# What is assumed for another species, genus and family, until the panel shows otherwise.
_ASSUMED = (
    Kinship(0.1, (0.3, 0.4, 0.25, 0.05, 0.0)),
    Kinship(0.22, (0.08, 0.17, 0.35, 0.3, 0.1)),
    Kinship(0.06, (0.02, 0.05, 0.13, 0.35, 0.45)),
)
_ASSUMED_WEIGHT = 3  # in taxa
_NEARER = 0.7  # a relative joins at each ancestor this much less often than at the one below


class Relatives(NamedTuple):
    """The unlisted taxa of one degree of kinship."""

    prior: float
    shares: np.ndarray  # as in Kinship
    joins: list[dict[Lineage, float]]  # for each taxon, the ancestors shared last, with chances


def model_relatives(panel: Panel) -> list[Relatives]:
    """Return the relatives of another species, of another genus, and of another family."""
    lineages = [taxon.lineage for taxon in panel.taxa]
    genera = [genus_of(lineage) for lineage in lineages]
    families = [family_of(genus) or genus[:-1] for genus in genera]
    everything = [()] * len(lineages)
    groups: list[Sequence[Lineage]] = [lineages, genera, families, everything]
    distances = _distances(panel)
    relatives = []
    for assumed, own, wider in zip(_ASSUMED, groups, groups[1:], strict=False):
        nearest = _nearest_outside(distances, own, wider)
        if own is genera and not all(map(family_of, genera)):
            # Genera of different families would make a genus seem more distinct than it is.
            nearest = nearest[nearest <= _ONE_FAMILY]
        gain = _GAIN_OUTSIDE if own is families else _GAIN_WITHIN_FAMILY
        prior = assumed.prior * (1 + gain * panel.unlisted)
        joins = [_joins(inner, outer) for inner, outer in zip(own, wider, strict=True)]
        relatives.append(Relatives(prior, _measured(assumed, nearest), joins))
    return relatives


def stranger_prior(panel: Panel) -> float:
    """Return the prior weight of a bone that is related to no listed taxon."""
    return _STRANGER * (1 + _GAIN_OUTSIDE * panel.unlisted)


def chances_of_change(panel: Panel) -> np.ndarray:
    """Return for each of RATES and each marker the chance that a relative has changed it.

    A marker with many variants is one that changes readily.
    """
    pace = np.sqrt(np.bincount(panel.marker_of) - 0.9)
    return np.minimum(np.outer(RATES, pace / pace.mean()), 0.8)


def taxon_priors(panel: Panel) -> np.ndarray:
    """Return each taxon's share of the prior. A genus gains little by listing many species."""
    genera = _numbered([genus_of(taxon.lineage) for taxon in panel.taxa])
    weight = np.bincount(genera)[genera] ** -0.75
    return weight / weight.sum()


def _numbered(groups: Sequence[Lineage]) -> np.ndarray:
    numbers: dict[Lineage, int] = {}
    return np.array([numbers.setdefault(group, len(numbers)) for group in groups])


def _distances(panel: Panel) -> np.ndarray:
    """Return the share of markers in which two taxa differ. It is inf if too few are known.

    It is 0 if they differ only in a few faint peptides, by which no spectrum would part them.
    """
    distances = np.empty((len(panel.taxa), len(panel.taxa)), np.float32)
    usual = np.median(panel.known.sum(axis=1))
    for row, peptides in enumerate(panel.table):
        shared = (panel.known & panel.known[row]).sum(axis=1)
        differ = panel.differ(peptides, panel.table)
        is_plain = differ @ panel.visibility[peptides] ** 3 >= 1
        share = is_plain * differ.sum(axis=1) / np.maximum(shared, 1)
        distances[row] = np.where(shared > usual / 2, share, np.inf)
    return distances


def _nearest_outside(
    distances: np.ndarray, own: Sequence[Lineage], wider: Sequence[Lineage]
) -> np.ndarray:
    """Return for each group the distance to the nearest other one within its wider group."""
    groups = _numbered(own)
    wider_groups = _numbered(wider)
    is_rival = (groups[:, None] != groups) & (wider_groups[:, None] == wider_groups)
    nearest = np.full(groups.max() + 1, np.inf)
    np.minimum.at(nearest, groups, np.where(is_rival, distances, np.inf).min(axis=1))
    return nearest[np.isfinite(nearest)]


def _measured(assumed: Kinship, nearest: np.ndarray) -> np.ndarray:
    """Return the shares of twins and of each rate, among these distances and the assumed ones."""
    kinds = np.searchsorted([0, *np.sqrt(RATES[1:] * RATES[:-1])], nearest)
    counts = np.bincount(kinds, minlength=len(RATES) + 1) + _ASSUMED_WEIGHT * np.array(
        assumed.shares
    )
    return counts / counts.sum()


def _joins(own: Lineage, wider: Lineage) -> dict[Lineage, float]:
    """Return the ancestors at which a taxon outside `own`, but within `wider`, may join it."""
    ancestors = [own[:depth] for depth in range(len(own) - 1, len(wider) - 1, -1)] or [wider]
    weights = _NEARER ** np.arange(len(ancestors))
    return dict(zip(ancestors, (weights / weights.sum()).tolist(), strict=True))
