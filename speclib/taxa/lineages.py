"""The ancestors of labels. A lineage lists them from the highest down."""

import re
from collections.abc import Iterable, Mapping, Sequence

Lineage = tuple[str, ...]

# "Escherichia coli", "Ovis_aries" or "Bacillus sp.", and then perhaps a strain. "E. coli" gives no
# genus, since Enterococcus and Escherichia have the same initial.
_BINOMIAL = re.compile(
    r"(?P<genus>(?:Candidatus[ _])?[A-Z][a-z]{2,})[ _](?P<epithet>[a-z][a-z-]{2,}|sp)"
    r"(?P<strain>[ _.].*)?"
)
# Labels such as "Wild type" and "Unknown isolate" only look like binomials.
_NO_GENUS = {
    "Blank",
    "Clone",
    "Cluster",
    "Colony",
    "Control",
    "Domestic",
    "Gram",
    "Group",
    "Isolate",
    "Mixed",
    "Mutant",
    "Negative",
    "Not",
    "Other",
    "Positive",
    "Sample",
    "Species",
    "Strain",
    "Type",
    "Unidentified",
    "Unknown",
    "Wild",
}
_NO_EPITHET = {"sp", "spp", "species", "strain", "isolate", "group", "complex"}


def split_lineage(text: str | None) -> Lineage:
    return tuple(filter(None, (name.strip() for name in (text or "").split(";"))))


def implied_lineage(label: str) -> Lineage:
    """The genus of a binomial label, and its species too if the label goes on to name a strain."""
    parts = _BINOMIAL.fullmatch(label.strip())
    if not parts or parts["genus"] in _NO_GENUS:
        return ()
    genus = parts["genus"].replace("_", " ")
    if parts["strain"] and parts["epithet"] not in _NO_EPITHET:
        return genus, f"{genus} {parts['epithet']}"
    return (genus,)


def complete_lineages(labels: Iterable[str], given: Mapping[str, Lineage]) -> dict[str, Lineage]:
    """Each label's ancestors: those that were given, or else those that its name implies.

    A lineage that starts low takes the higher ancestors that another label's lineage knows.
    """
    lineages = {}
    for label in sorted(labels):
        lineage = given.get(label) or implied_lineage(label)
        lineages[label] = lineage[:-1] if lineage[-1:] == (label,) else lineage
    above: dict[str, Lineage] = {}
    for label, lineage in lineages.items():
        for depth, name in enumerate((*lineage, label)):
            if depth > len(above.get(name, ())) and name not in lineage[:depth]:
                above[name] = lineage[:depth]
    return {
        label: above.get((*lineage, label)[0], ()) + lineage for label, lineage in lineages.items()
    }


def common_ancestry(lineages: Sequence[Lineage]) -> Lineage:
    """The start that all of these lineages share."""
    shared = []
    for names in zip(*lineages, strict=False):
        if len(set(names)) > 1:
            break
        shared.append(names[0])
    return tuple(shared)
