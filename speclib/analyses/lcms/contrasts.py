"""Every two classes compared, in abundance and in presence, and summed up for each feature."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms.comparability import background_bias, share_features
from speclib.analyses.lcms.design import Design
from speclib.analyses.lcms.presence import Presence, presence_test
from speclib.differences import moments
from speclib.gaps import Depth, abundance_test, depth_of


class Contrast(NamedTuple):
    """For each feature, a class in which it is high and one in which it is low."""

    highest: np.ndarray
    lowest: np.ndarray
    change: np.ndarray  # the logarithm of high over low
    change_low: np.ndarray
    change_high: np.ndarray
    seen_highest: np.ndarray
    samples_highest: np.ndarray
    seen_lowest: np.ndarray
    samples_lowest: np.ndarray

    def turned(self, where: np.ndarray) -> "Contrast":
        """Return the contrast with its classes swapped for some features."""
        other_way = Contrast(
            self.lowest,
            self.highest,
            -self.change,
            -self.change_high,
            -self.change_low,
            self.seen_lowest,
            self.samples_lowest,
            self.seen_highest,
            self.samples_highest,
        )
        return self.replaced(where, other_way)

    def replaced(self, where: np.ndarray, other: "Contrast") -> "Contrast":
        return Contrast(*(np.where(where, new, old) for old, new in zip(self, other, strict=True)))

    @property
    def width(self) -> np.ndarray:
        """The change, for ranking. One that rests on a single value ranks below all others."""
        untested = -1 / (1 + np.nan_to_num(self.change, nan=-0.5))
        return np.where(np.isnan(self.change_low), untested, self.change)

    @property
    def excess_seen(self) -> np.ndarray:
        return self.seen_highest / self.samples_highest - self.seen_lowest / self.samples_lowest


class Findings(NamedTuple):
    """Both tests of each feature. Each has the two classes that differ most by its measure."""

    t: np.ndarray
    abundance_p: np.ndarray  # NaN where too few values were seen
    by_abundance: Contrast
    presence_p: np.ndarray
    least_presence_p: np.ndarray
    by_presence: Contrast


def class_pairs(design: Design) -> Iterator[tuple[int, int]]:
    return combinations(range(len(design.names)), 2)


def compare_classes(design: Design, method: str) -> Findings:
    """Return the findings, with p-values and intervals that allow for the number of pairs."""
    pairs = list(class_pairs(design))
    each = (_compare_two(design, *pair, method, len(pairs)) for pair in pairs)
    findings = next(each)
    for more in each:
        findings = _stronger(findings, more)
    return findings


def largest_t(design: Design, method: str) -> np.ndarray:
    """Return each feature's largest t between two classes, with no allowance for depth."""
    largest = np.zeros(len(design.logs))
    for pair in class_pairs(design):
        one, other, paired = design.sides(*pair)
        found = abundance_test(design.logs[:, one], design.logs[:, other], method, Depth(), paired)
        largest = np.fmax(largest, found.t)
    return largest


def _compare_two(design: Design, low: int, high: int, method: str, pairs: int) -> Findings:
    """Compare two classes, with Bonferroni's correction for there being `pairs` such pairs."""
    one, other, paired = design.sides(low, high)
    first, second = design.logs[:, one], design.logs[:, other]
    depth = depth_of(first, second, design.loading[one], design.loading[other])
    names = f"{design.names[low]!r} and {design.names[high]!r}"
    loading_gap = design.loading[other].mean() - design.loading[one].mean()
    background = background_bias(first, second, loading_gap, names)
    change = abundance_test(first, second, method, depth, paired, 1 - 0.05 / pairs, background)
    presence = presence_test(first, second, depth, paired)
    if not share_features(first, second, names):
        ones = np.ones(len(first))
        change = change._replace(t=0 * change.t, p_value=np.maximum(change.p_value, 1))
        presence = Presence(ones, ones)
    for_all = np.ones(len(first), int)
    contrast = Contrast(
        highest=high * for_all,
        lowest=low * for_all,
        change=change.mean,
        change_low=change.low,
        change_high=change.high,
        seen_highest=moments(second)[0],
        samples_highest=len(other) * for_all,
        seen_lowest=moments(first)[0],
        samples_lowest=len(one) * for_all,
    )
    by_abundance = contrast.turned(contrast.change < 0)
    return Findings(
        t=change.t,
        abundance_p=np.minimum(change.p_value * pairs, 1),
        by_abundance=by_abundance,
        presence_p=np.minimum(presence.p_value * pairs, 1),
        least_presence_p=np.minimum(presence.least_p_value * pairs, 1),
        by_presence=by_abundance.turned(by_abundance.excess_seen < 0),
    )


def _stronger(old: Findings, new: Findings) -> Findings:
    """Keep, for each feature, the stronger evidence and the wider contrast."""
    wider = new.by_abundance.width > old.by_abundance.width
    more_seen = new.by_presence.excess_seen > old.by_presence.excess_seen
    return Findings(
        t=np.fmax(old.t, new.t),
        abundance_p=np.fmin(old.abundance_p, new.abundance_p),
        by_abundance=old.by_abundance.replaced(wider, new.by_abundance),
        presence_p=np.minimum(old.presence_p, new.presence_p),
        least_presence_p=np.minimum(old.least_presence_p, new.least_presence_p),
        by_presence=old.by_presence.replaced(more_seen, new.by_presence),
    )
