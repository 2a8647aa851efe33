"""The ancestors of labels. A lineage lists them from the highest down."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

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
# The mark of a rank, as in QIIME's and GTDB's "g__Escherichia" or SILVA's "D_5__Escherichia".
_RANK = re.compile(r"^(?:[a-z]{1,2}|D_\d+)__")
_FAMILY = re.compile(r"[A-Z][a-z]+(?:aceae|idae)")
# "Escherichia coli" or "E. coli", as against the epithets "coli" and "Coli K12".
_STARTS_WITH_GENUS = re.compile(r"[A-Z][a-z]+[ _][a-z]|(?!Spp?\.)[A-Z][a-z]{0,4}\.[ _]?[a-z]")


def folded(name: str) -> str:
    """Return a name without what people write in different ways: case, underscores and spacing."""
    return " ".join(name.replace("_", " ").casefold().split())


def without_rank(name: str) -> str:
    return _RANK.sub("", name.strip())


def binomial(genus: str, species: str) -> str:
    """Return a species' name with its genus before it, unless it has one already."""
    if not (genus and species) or _STARTS_WITH_GENUS.match(species):
        return species
    if folded(species).startswith((f"{folded(genus)} ", f"{folded(genus)}.")):
        return species
    return f"{genus} {species.lower() if species.isalpha() and species.istitle() else species}"


def split_lineage(text: str | None) -> Lineage:
    """Return the names between semicolons or, if there are none, between `|` or `>`."""
    text = text or ""
    names = []
    genus = ""
    for part in re.split(";" if ";" in text else "[|>]", text):
        name = without_rank(part)
        if part.strip().startswith("g__"):
            genus = name
        names.append(binomial(genus, name) if part.strip().startswith("s__") else name)
    return tidy_lineage(names)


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


def down_to_label(label: str, lineage: Lineage) -> Lineage:
    """Return the lineage with the genus and species of the label's name, if it stops above them."""
    implied = implied_lineage(label)
    if not implied or implied_lineage(lineage[-1]):  # the latter ends in a species already
        return lineage
    # The genus may have a suffix, as GTDB's "Bacillus_A" has.
    has_genus = any(f"{folded(name)} ".startswith(f"{folded(implied[0])} ") for name in lineage)
    return lineage + (implied[1:] if has_genus else implied)


def is_reversed(label: str, lineage: Lineage) -> bool:
    """Return whether the label's species comes before its genus, or its genus before a family."""
    genus = implied_lineage(label)[:1]
    if not genus or genus[0] not in lineage:
        return False
    depth = lineage.index(genus[0])
    return folded(label) in map(folded, lineage[:depth]) or any(
        map(_FAMILY.fullmatch, lineage[depth + 1 :])
    )


def opposite_orders(lineages: Mapping[str, Lineage]) -> tuple[str, str] | None:
    """Return two labels whose lineages have neighbouring names in opposite orders, or None."""
    first_label: dict[tuple[str, str], str] = {}
    for label, lineage in lineages.items():
        for parent, child in pairwise(lineage):
            if (child, parent) in first_label:
                return first_label[child, parent], label
            first_label.setdefault((parent, child), label)
    return None


def disputed_taxa(lineages: Mapping[str, Lineage]) -> dict[str, list[Lineage]]:
    """Return each name that these complete lineages put under different parents, with its paths."""
    paths: dict[str, dict[Lineage, Lineage]] = {}
    for lineage in sorted(set(lineages.values())):
        for depth, name in enumerate(lineage):
            parent = lineage[depth - 1 : depth]
            if parent not in paths.setdefault(name, {}):
                paths[name][parent] = lineage[: depth + 1]
    return {name: list(found.values()) for name, found in paths.items() if len(found) > 1}


def complete_lineages(labels: Iterable[str], given: Mapping[str, Lineage]) -> dict[str, Lineage]:
    """Each label's ancestors: those that were given, or else those that its name implies.

    A lineage that starts low, or skips a rank, takes the ancestors that another label's knows.
    """
    paths = {
        label: (*ancestors_only(label, given.get(label) or implied_lineage(label)), label)
        for label in sorted(labels)
    }
    while True:
        above: dict[str, Lineage] = {}
        for path in paths.values():
            for depth, name in enumerate(path):
                if depth > len(above.get(name, ())) and name not in path[:depth]:
                    above[name] = path[:depth]
        longer = {label: _filled_in(path, above) for label, path in paths.items()}
        if longer == paths:
            return {label: path[:-1] for label, path in paths.items()}
        paths = longer


def _filled_in(path: Lineage, above: Mapping[str, Lineage]) -> Lineage:
    """Return the path with the longest known ancestry of a name that does not contradict it."""
    for depth in reversed(range(len(path))):
        known = above.get(path[depth], ())
        if len(known) > depth:
            shared = tuple(name for name in known if name in path)
            if shared == path[:depth]:
                return known + path[depth:]
    return path


def common_ancestry(lineages: Sequence[Lineage]) -> Lineage:
    """The start that all of these lineages share."""
    shared = []
    for names in zip(*lineages, strict=False):
        if len(set(names)) > 1:
            break
        shared.append(names[0])
    return tuple(shared)
