"""One answer for each sample, from the spectra that are its replicates."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from speclib.rows import Rows
from speclib.schema.references import References
from speclib.search.hits import Hit, Verdict
from speclib.search.verdicts import identity
from speclib.spectra.spectrum import Spectrum

_MOST_NAMED = 3  # replicates in one note


class Joined(NamedTuple):
    spectrum: Spectrum  # the replicate that stands for the sample
    hits: list[Hit]
    dissent: list[tuple[str, str]]  # the name of each replicate that differs, and how it does


class Sample(NamedTuple):
    name: str | None  # None for a spectrum that stays alone
    good: list[Spectrum]
    poor: list[tuple[Spectrum, str]]  # each with the reason


def by_sample(
    queries: Sequence[Spectrum], samples: Sequence[str | None], poor: Sequence[str | None]
) -> list[Sample]:
    """Group the queries by sample, in the order in which the samples first occur."""
    groups: dict[str | int, Sample] = {}
    for place, (query, name, reason) in enumerate(zip(queries, samples, poor, strict=True)):
        sample = groups.setdefault(name or place, Sample(name, [], []))
        if reason:
            sample.poor.append((query, reason))
        else:
            sample.good.append(query)
    for sample in groups.values():
        sample.good.sort(key=lambda spectrum: spectrum.name)  # so that no tie goes by file order
    return list(groups.values())


def join_by_vote(
    replicates: Sequence[Spectrum], results: Sequence[list[Hit]], references: References
) -> Joined:
    """Take the best replicate of those with the commonest identification.

    If another replicate is identified as something else altogether, the sample is ambiguous.
    """
    held = [
        [identity(hit, references) for hit in hits if hit.verdict == Verdict.IDENTIFIED]
        for hits in results
    ]
    votes = Counter(name for names in held for name in set(names))

    def merit(i: int) -> tuple[int, float]:
        support = max((votes[name] for name in held[i]), default=0)
        return support, results[i][0].evidence if results[i] else float("-inf")

    best = max(range(len(replicates)), key=merit)
    hits, dissent = results[best], []
    for spectrum, names in zip(replicates, held, strict=True):
        if held[best] and set(names).isdisjoint(held[best]):
            words = f"is {_named(names[0])}" if names else "is not identified"
            dissent.append((spectrum.name, words))
    if any(names and set(names).isdisjoint(held[best]) for names in held):
        candidates = "; ".join(sorted(map(_named, votes)))
        hits = [
            replace(hit, verdict=Verdict.AMBIGUOUS, candidates=candidates)
            if hit.verdict == Verdict.IDENTIFIED
            else hit
            for hit in hits
        ]
    return Joined(replicates[best], hits, dissent)


def with_agreement(rows: Rows, samples: Sequence[Sample], joined: Sequence[Joined]) -> Rows:
    """Add to each sample's rows how many replicates it has, and how many of them agree."""
    rows.columns += ["replicates", "agreeing"]
    each = zip(samples, joined, strict=True)
    for row in rows:
        if row["rank"] == 1:
            sample, answer = next(each)
            notes = [_listed("replicates disagree", answer.dissent), row["note"]]
            if sample.good:
                poor = [(spectrum.name, f"({reason})") for spectrum, reason in sample.poor]
                notes.append(_listed("left out as poor", poor))
            row["note"] = "; ".join(filter(None, notes)) or None
        row["replicates"] = len(sample.good) + len(sample.poor)
        row["agreeing"] = len(sample.good) - len(answer.dissent)
    return rows


def _listed(what: str, said: Sequence[tuple[str, str]]) -> str | None:
    """Return a note such as `replicates disagree: A2 fits no label`, if there is any to give."""
    named = [f"{name} {words}" for name, words in said]
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED:] = [f"and {len(named) - _MOST_NAMED} more"]
    return f"{what}: {', '.join(named)}" if named else None


def _named(label_or_cluster: str | int) -> str:
    return f"cluster {label_or_cluster}" if isinstance(label_or_cluster, int) else label_or_cluster
