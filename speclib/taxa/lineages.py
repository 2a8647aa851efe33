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
# Labels such as "Wild type", "Red deer" and "Serum albumin" only look like binomials.
_NO_GENUS = re.compile(
    "Blank|Clone|Cluster|Colony|Control|Domestic|Gram|Group|Isolate|Mixed|Mutant|Negative|Not|Other"
    "|Positive|Sample|Species|Strain|Type|Unidentified|Unknown|Wild"
    "|Black|Blue|Brown|Golden|Gray|Green|Grey|Red|White|Yellow|Common|Giant|Great|Greater|Large"
    "|Lesser|Little|Long|Pygmy|Short|Small|Eastern|Northern|Southern|Western|Arctic|Atlantic|Pacific"
    "|African|American|Asian|Chinese|Eurasian|European|Indian|Japanese|House|Mountain|Sea|Water"
    "|Bovine|Chicken|Horse|Human|Mouse|Porcine|Rabbit|Serum|Yeast"
)
_ENGLISH_NOUN = re.compile(
    "antelope|bat|bear|beaver|bee|beetle|boar|bone|buffalo|camel|cat|cattle|cod|deer|dog|dolphin"
    "|elephant|flea|fly|fox|gazelle|goat|hare|horse|midge|mole|monkey|mosquito|mouse|otter|pig"
    "|rabbit|rat|salmon|seal|sheep|shrew|squirrel|tick|vole|whale|wolf"
    "|.*(?:ase|ogen|lagen|protein|peptide|albumin|globin|ulin|ferrin|psin|zyme|chrome)"
)
_MIXTURE = re.compile(r"[ _](?:[+&/]|and|or)[ _]*[A-Z][a-z]+[ _][a-z]")  # of two binomials
_NO_EPITHET = {"sp", "spp", "species", "strain", "isolate", "group", "complex"}


# Every organism is below these, so they say nothing.
ROOTS = {"root", "cellular organisms", "biota"}
# NCBI's bins, which are no taxa.
_BIN = re.compile(r"unclassified .*|environmental samples|.*incertae sedis", re.IGNORECASE)


def folded(name: str) -> str:
    """Return a name without what people write in different ways: case, underscores and spacing."""
    return " ".join(name.replace("_", " ").casefold().split())


def split_lineage(text: str | None) -> Lineage:
    return tidy_lineage((text or "").split(";"))


def tidy_lineage(names: Iterable[str]) -> Lineage:
    """Drop blanks, roots and bins, and a repeated name such as that of the subgenus Mus."""
    distinct = dict.fromkeys(name.strip() for name in names)
    return tuple(
        name
        for name in distinct
        if name and name.casefold() not in ROOTS and not _BIN.fullmatch(name)
    )


def ancestors_only(label: str, lineage: Lineage) -> Lineage:
    """Return the lineage without its last name, if that is the label itself."""
    return lineage[:-1] if lineage and folded(lineage[-1]) == folded(label) else lineage


def implied_lineage(label: str) -> Lineage:
    """The genus of a binomial label, and its species too if the label goes on to name a strain."""
    parts = _BINOMIAL.fullmatch(label.strip())
    if (
        not parts
        or _NO_GENUS.fullmatch(parts["genus"])
        or _ENGLISH_NOUN.fullmatch(parts["epithet"])
    ):
        return ()
    if _MIXTURE.search(label):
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
        lineages[label] = ancestors_only(label, given.get(label) or implied_lineage(label))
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
