"""Reports on which peptides a library shows (Monigatti 2005, sections 4.5 and 5.6)."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection
from scipy.special import binom, xlogy

from speclib.chemistry.enzymes import parse_enzyme
from speclib.chemistry.residues import AMINO_ACIDS
from speclib.errors import LibraryError, SettingError
from speclib.figures import draw
from speclib.ingest.jobs import schedule
from speclib.proteins.enrichment import Enrichment, enrichment
from speclib.proteins.learning import Learned, learn_rules
from speclib.proteins.observability import PAPER_RULES
from speclib.rows import Rows
from speclib.schema import history, peptide_reports, queries, store
from speclib.schema.peptide_reports import TERMINI, Columns
from speclib.significance import q_values

_PATTERNS = {1: "beside W, Y or F", 2: "beside D or E", 3: "before R, K or H", 4: "before P"}
_MAX_RANK = 10  # of the peaks that are reported rank by rank
_POSITIONS = 10  # residues before the C-terminal one, in the entropy report
_SIGNIFICANT = 0.01  # the highest q-value


class _Test(NamedTuple):
    """Whether a feature is more common, or higher, in a group of peptides than by chance."""

    group: str
    feature: str
    result: Enrichment


class _ResidueShare(NamedTuple):
    """A row of the entropy report, before its q-value is known."""

    group: str
    position: int
    residue: str
    peptides: int
    share: float
    background: float
    bits: float
    chance: float


def report(library: Path, name: str) -> Rows:
    """Return the report of this name in `REPORTS`, with its figure."""
    name = name.strip().lower().replace("_", "-")
    if name not in REPORTS:
        raise SettingError(f"there is no report {name!r}: choose from {', '.join(REPORTS)}")
    with store.reading(library) as db:
        _require_peptides(db, library)
        enzyme = history.load_settings(db).enzyme
        if name in ("missed-cleavages", "termini") and not parse_enzyme(enzyme).is_trypsin:
            raise LibraryError(f"{library}: {name} is about trypsin, but its enzyme is {enzyme}.")
        rows = REPORTS[name](db)
    return rows.drawn_by(partial(draw, f"figures.peptides.{name.replace('-', '_')}", rows))


def learned_from(library: Path) -> Learned:
    """Return the rules for which peptides are seen, as fitted to this library."""
    with store.reading(library) as db:
        _require_peptides(db, library)
        return _learn(db)


def _require_peptides(db: DuckDBPyConnection, library: Path) -> None:
    schedule.require_built(db, library)
    if not peptide_reports.any_matched(db):
        raise LibraryError(f"{library}: has no identified proteins. Build it with `--fasta`.")


def _rows_of(tests: Iterable[_Test], shares: bool = True) -> Rows:
    """Return a row for each test of a group that has peptides, with q-values over all of them.

    Shares are compared with chance by their ratio, and other means by their difference.
    """
    tests = [test for test in tests if test.result.chosen]
    rates = q_values(np.array([test.result.p_value for test in tests])).tolist()
    rows = []
    for (group, feature, result), rate in zip(tests, rates, strict=True):
        if shares:
            effect = result.mean / result.chance if result.chance else None
        else:
            effect = result.mean - result.chance
        q_value = None if np.isnan(rate) else rate
        observed = (result.chosen, result.mean, result.chance)
        rows.append((group, feature, *observed, effect, q_value, rate <= _SIGNIFICANT))
    mean_name = "share" if shares else "mean"
    effect_name = "enrichment" if shares else "difference"
    return Rows(
        ("group", "feature", "count", mean_name, "chance", effect_name, "q_value", "significant"),
        rows,
    )


def _missed_cleavages(db: DuckDBPyConnection) -> Rows:
    """Test which neighbours an uncut site has in the peptides that were matched."""
    sites = peptide_reports.missed_sites(db)

    def test(group: str, feature: str, has_feature: np.ndarray) -> _Test:
        return _Test(group, feature, enrichment(has_feature, sites["matched"], sites["stratum"]))

    tests = [test("pattern", "any of the four", sites["pattern"] > 0)]
    for number, text in _PATTERNS.items():
        tests.append(test("pattern", f"{number}: {text}", sites["pattern"] == number))
    for side in ("before", "after"):
        tests += [test(side, residue, sites[side] == residue) for residue in AMINO_ACIDS]
    return _rows_of(tests)


def _matched_groups(peptides: Columns) -> Iterator[tuple[str, np.ndarray]]:
    """Yield a name and a mask for all matched peptides, and then for those of each rank."""
    yield "matched", peptides["matched"]
    for rank in range(1, _MAX_RANK + 1):
        yield f"rank {rank}", peptides["rank"] == rank


def _termini(db: DuckDBPyConnection) -> Rows:
    """Test whether the tallest peaks are more often peptides that end in R than in K."""
    peptides = peptide_reports.termini(db)
    by_rank = [
        _Test(group, kind, enrichment(peptides[kind], chosen, peptides["stratum"]))
        for group, chosen in _matched_groups(peptides)
        for kind in TERMINI
    ]
    counts = peptide_reports.lone_lysine_counts(db, _MAX_RANK)
    return _rows_of([*by_rank, *_binomial_fit(counts["lone_lysines"], counts["peptides"])])


def _binomial_fit(lone_lysines: np.ndarray, peptides: np.ndarray) -> Iterator[_Test]:
    """Yield the share of clusters with each count of `K alone` peptides in their first ranks.

    The arguments have a count for each cluster. Chance is the mean over the clusters of
    C(n, k) p^k (1 - p)^(n - k), for k of n peptides, where p is the share in the whole library.
    """
    share = lone_lysines.sum() / max(peptides.sum(), 1)
    for count in range(lone_lysines.max(initial=-1) + 1):
        others = np.maximum(peptides - count, 0)
        fitted = binom(peptides, count) * share**count * (1 - share) ** others
        observed = float(np.mean(lone_lysines == count))
        result = Enrichment(len(lone_lysines), observed, float(fitted.mean()), np.nan)
        yield _Test(f"binomial, p = {share:.3f}", f"{count} K alone", result)


def _hydrophobicity(db: DuckDBPyConnection) -> Rows:
    peptides = peptide_reports.hydrophobicities(db)
    groups = [("unmatched", ~peptides["matched"]), *_matched_groups(peptides)]
    tests = (
        _Test(group, feature, enrichment(peptides[feature], chosen, peptides["stratum"]))
        for feature in ("value", "gradient")
        for group, chosen in groups
    )
    return _rows_of(tests, shares=False)


def _entropy(db: DuckDBPyConnection) -> Rows:
    """Return the relative entropy of each residue at each position before the C-terminus.

    It is p log2(p / q) bits, where p is the residue's share at that position in the group,
    and q is its share at all these positions in all peptides.
    """
    tested = list(_residue_shares(peptide_reports.tails(db, _POSITIONS)))
    rates = q_values(np.array([p_value for _, p_value in tested])).tolist()
    columns = ("group", "position", "residue", "count", "share", "background", "bits", "chance")
    rows = (
        (*share, q_value, q_value <= _SIGNIFICANT)
        for (share, _), q_value in zip(tested, rates, strict=True)
    )
    return Rows((*columns, "q_value", "significant"), rows)


def _residue_shares(peptides: Columns) -> Iterator[tuple[_ResidueShare, float]]:
    """Yield each row of the entropy report, with its p-value."""
    letters = np.array(list("".join(peptides["tail"]))).reshape(-1, _POSITIONS)
    letters = letters[:, ::-1]  # positions count from the C-terminus
    for group, chosen in (("matched", peptides["matched"]), ("unmatched", ~peptides["matched"])):
        if not chosen.any():
            continue
        for position in range(1, _POSITIONS + 1):
            for residue in AMINO_ACIDS:
                is_residue = letters == residue
                result = enrichment(is_residue[:, position - 1], chosen, peptides["stratum"])
                background = float(is_residue.mean())
                share = _ResidueShare(
                    group=group,
                    position=position,
                    residue=residue,
                    peptides=result.chosen,
                    share=result.mean,
                    background=background,
                    bits=_bits(result.mean, background),
                    chance=result.chance,
                )
                yield share, result.p_value


def _bits(share: float, background: float) -> float:
    return float(xlogy(share, share / background) / np.log(2)) if background else 0.0


def _coverage(db: DuckDBPyConnection) -> Rows:
    return queries.run_sql(db, "FROM coverage ORDER BY coverage DESC, cluster_id, accession")


def _learn(db: DuckDBPyConnection) -> Learned:
    low, high = peptide_reports.mz_range(db)
    return learn_rules(peptide_reports.seen_peptides(db), low, high, history.load_settings(db))


def _rules(db: DuckDBPyConnection) -> Rows:
    weights, errors = _learn(db)
    rows = (
        (trait, weight, errors[trait], PAPER_RULES.get(trait, 0.0))
        for trait, weight in weights.items()
    )
    return Rows(("trait", "weight", "standard_error", "default_weight"), rows)


REPORTS: dict[str, Callable[[DuckDBPyConnection], Rows]] = {
    "missed-cleavages": _missed_cleavages,
    "termini": _termini,
    "hydrophobicity": _hydrophobicity,
    "entropy": _entropy,
    "coverage": _coverage,
    "rules": _rules,
}
