"""Company: what tells a contaminant from an abundant protein.

A spot mostly holds one protein, so proteins shun each other, while a contaminant turns up beside
any of them. A set of masses has the company

    (the share of its carriers that hold an unrelated protein) / (that share of all spectra).

This is near 1 for a contaminant, less if it fills the blank spots, and about twice the share of
mixtures for a protein.

`holds` has a row for each spectrum and a column for each set of masses or cluster, with a 1 where
the spectrum shows it. `is_protein` marks the columns that count as company.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.special import bdtrc, betaln

_RELATED = 1e-3  # the chance below which two columns share too many spectra to be unrelated
_STANDARDS = 40  # the largest proteins, whose company shows how common mixtures are
_FEWEST_PARTNERS = 3


class Bar(NamedTuple):
    """How clearly a contaminant's company must exceed that of the archive's proteins."""

    times: float
    chance: float  # allowed for a set in all spectra; it falls with the square of the set's share
    most_alone: float  # a set that fills more of the spots by itself is a sample, not the blanks


class Mixtures(NamedTuple):
    """The company of an archive's proteins."""

    ratio: float
    chances: float  # the spectra that it was measured on


FEW_MIXTURES = Mixtures(ratio=0.15, chances=1e6)  # any protein may have so much company


class Company(NamedTuple):
    """How often the carriers of one set of masses hold an unrelated protein."""

    share: float  # of the spectra, those that are carriers
    carriers: int
    accompanied: int  # the carriers that hold such a protein
    usual: float  # the share of all spectra that do
    partners: int  # how many different proteins the carriers hold

    @property
    def ratio(self) -> float:
        return self.accompanied / max(self.carriers * self.usual, 1e-9)

    @property
    def alone(self) -> float:
        """The share of all spectra that hold this set and no protein.

        It is the excess of carriers over those that their company accounts for.
        """
        return self.share * (1 - self.ratio) / max(1 - self.share * self.ratio, 0.01)

    def exceeds(self, proteins: Mixtures, bar: Bar) -> bool:
        """Tell whether this is a contaminant's company, given that of the archive's proteins.

        Small sets are many and do little harm, so they need more evidence than large ones.
        """
        # If this is a protein, its rate of company is as uncertain as that of the others.
        accompanied = min(proteins.ratio * self.usual, 0.99) * proteins.chances
        rate = (accompanied + 0.5, proteins.chances - accompanied + 0.5)
        by_chance = _beta_binomial_tail(self.accompanied, self.carriers, *rate)
        return bool(
            self.ratio >= bar.times * proteins.ratio
            and by_chance < min(bar.chance * self.share**2, 0.1)
            and self.partners >= _FEWEST_PARTNERS
            and self.alone <= bar.most_alone
        )


def _beta_binomial_tail(least: int, tries: int, alpha: float, beta: float) -> float:
    """Return the chance of at least so many successes. scipy.stats is too slow to import for it."""
    hits = np.arange(least, tries + 1)
    ln_ways = -np.log(tries + 1) - betaln(hits + 1, tries - hits + 1)
    ln_chance = betaln(hits + alpha, tries - hits + beta) - betaln(alpha, beta)
    return float(np.exp(ln_ways + ln_chance).sum())


def company_of(holds: csc_array, column: int, is_protein: np.ndarray) -> Company:
    is_carrier = holds[:, [column]].toarray().ravel() > 0
    size = np.diff(holds.indptr)
    shared = (is_carrier @ holds).astype(int)
    # A fragment or an isoform shares too many spectra with its protein to be company.
    related = bdtrc(shared - 1, size, is_carrier.mean()) < _RELATED
    # For the same reason, a protein counts only if it is also seen without these masses. A spectrum
    # that lacks them cannot be its own witness, or it would find company more easily.
    apart = (size - shared) * (is_protein & ~related)
    accompanied = np.where(is_carrier, holds @ (apart >= 1), holds @ (apart >= 2)) > 0
    return Company(
        share=float(is_carrier.mean()),
        carriers=int(is_carrier.sum()),
        accompanied=int(accompanied[is_carrier].sum()),
        usual=float(accompanied.mean()),
        partners=int(((apart >= 1) & (shared >= 1)).sum()),
    )


def mixtures_of(holds: csc_array, is_protein: np.ndarray) -> Mixtures:
    """Return the company of the largest proteins, taken together."""
    by_size = np.argsort(-np.diff(holds.indptr), kind="stable")
    largest = by_size[is_protein[by_size]][:_STANDARDS]
    company = [company_of(holds, column, is_protein) for column in largest.tolist()]
    usual = sum(each.carriers * each.usual for each in company)
    ratio = sum(each.accompanied for each in company) / max(usual, 1)
    # A mixture counts for both of its proteins, so half of the carriers are independent.
    chances = sum(each.carriers for each in company) / 2
    return Mixtures(max(ratio, FEW_MIXTURES.ratio), chances)
