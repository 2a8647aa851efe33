"""Look up names or taxonomy numbers in a taxonomy: PAMPA's, UniProt's or NCBI's."""

import logging
from collections.abc import Collection, Iterable
from pathlib import Path

from speclib.ingest.sheets.taxonomies import Standing, Taxonomy, open_taxonomy
from speclib.taxa.lineages import (
    Lineage,
    ancestors_only,
    common_ancestry,
    folded,
    implied_lineage,
    tidy_lineage,
)

log = logging.getLogger("speclib")


def find_lineages(
    taxonomy: Path | Taxonomy, names: Iterable[str | int], warn: bool = True
) -> dict[str, Lineage]:
    """Return the lineage of each name or number that is found, ending in its scientific name.

    The keys are the names as given, as text. Case and underscores do not count. A scientific name
    goes before a synonym, and that before a common name. Of namesakes, such as the bacterium and
    the stick insect Bacillus, the one nearest to the other names is taken, or else none.
    """
    if isinstance(taxonomy, Path):
        taxonomy = open_taxonomy(taxonomy)
    keys = {str(name): folded(str(name)) for name in names}
    candidates = _candidates(taxonomy, set(keys.values()))
    numbers = set().union(*candidates.values())
    lineages = taxonomy.lineages(numbers) if numbers else {}
    choices = {
        key: {tidy_lineage(lineages.get(number, ())) for number in namesakes} - {()}
        for key, namesakes in candidates.items()
    }
    certain = {lineage for choice in choices.values() if len(choice) == 1 for lineage in choice}
    found = {key: _nearest(choice, certain) for key, choice in choices.items() if choice}
    unclear = sorted(name for name, key in keys.items() if found.get(key) == ())
    if unclear and warn:
        message = "%s: names that several taxa have, and that are left out: %d, such as %r"
        log.warning(message, taxonomy.path, len(unclear), unclear[0])
    return {name: found[key] for name, key in keys.items() if found.get(key)}


def ancestors_of_labels(taxonomy: Taxonomy, labels: Collection[str]) -> dict[str, Lineage]:
    """Return the ancestors of the labels that the taxonomy has, and say how many those are.

    A label that it lacks, such as a strain's, is placed by its species or else by its genus.
    """
    implied = {label: implied_lineage(label) for label in labels}
    found = find_lineages(taxonomy, set(labels).union(*implied.values()))
    ancestors = {label: ancestors_only(label, found[label]) for label in labels if label in found}
    summary = f"{taxonomy.path}: {len(ancestors):,} of {len(labels):,} labels were found"
    absent = sorted(label for label in labels if label not in found)
    for label in absent:
        for depth, name in enumerate(implied[label]):
            if name in found:
                ancestors[label] = found[name] + implied[label][depth + 1 :]
    if placed := [label for label in absent if label in ancestors]:
        summary += f", and {len(placed):,} more placed by their species or genus"
    if absent:
        example = next((label for label in absent if label not in ancestors), absent[0])
        log.warning("%s. Not found: %r, for one", summary, example)
    else:
        log.log(logging.INFO if labels else logging.WARNING, "%s", summary)
    return ancestors


def _candidates(taxonomy: Taxonomy, keys: Collection[str]) -> dict[str, set[str]]:
    """Return the numbers of the taxa that have each of these names in its best standing."""
    matches: dict[str, dict[Standing, set[str]]] = {}
    for number, name, standing in taxonomy.names():
        if number in keys:
            matches.setdefault(number, {})[Standing.SCIENTIFIC] = {number}
        if (key := folded(name)) in keys:
            matches.setdefault(key, {}).setdefault(standing, set()).add(number)
    return {key: by_standing[min(by_standing)] for key, by_standing in matches.items()}


def _nearest(namesakes: set[Lineage], others: Collection[Lineage]) -> Lineage:
    """Return the namesake that is clearly meant, or () if none is."""
    highest = min(namesakes, key=len)
    if all(lineage[: len(highest)] == highest for lineage in namesakes):
        return highest  # such as a species and its subspecies, which share a common name
    nearness = {
        lineage: max((len(common_ancestry([lineage, other])) for other in others), default=0)
        for lineage in namesakes
    }
    best, second, *_ = sorted(namesakes, key=nearness.__getitem__, reverse=True)
    return best if nearness[best] > nearness[second] else ()
