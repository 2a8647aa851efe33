"""The organism that a FASTA header names, as UniProt, UniRef, PEFF and NCBI write it."""

import re

from speclib.proteins.protein import Protein

# All that one header calls its organism: taxonomy numbers, names, and codes such as BOVIN.
Organism = tuple[str, ...]

_NUMBER = re.compile(r"\b(?:OX|TaxID|NcbiTaxId)=(\d+)")
_NAME = re.compile(r"(?:^|[ \\])(?:OS|Tax|TaxName)=(.+?)(?= \\| [A-Za-z]+=|$)")
_ENTRY_NAME = re.compile(r"\w+_(?!\d+\b)([A-Z0-9]{2,5})\b")
_ENTRY_KEYS = ("RepID=", "\\ID=")
# NCBI puts a doubtful genus in brackets of its own: [[Clostridium] scindens].
_BRACKETS = re.compile(r"(?<!\S)\[((?:[^\[\]]|\[[^\[\]]*\])+)\](?![\w-])")
_SPECIES = re.compile(r"\[?[A-Z][a-z]*[.\]]? [a-z]")
# What the names of enzymes have in brackets: a cofactor, a substrate or a reaction.
_CHEMISTRY = re.compile(
    r"=|carrier|protein|quinone|doxin|cytochrome|flavin|ammonia\b|ase\b|\bNAD|\b[ACGU][MDT]P\b"
    r"|^\d?(?:Cu|Zn|Mn|Fe|Ni|NiFe|NiFeSe|Co|CoA)\b|(?:[yi][sz]|[al]at|form|ferr|tain)ing\b"
    r"|^(?:Includes|Contains|Cleaved)\b|^(?i:fragments?|partial|precursor|similarity|imported)$"
)
# A word which shows that the words before it name a host, as in "Bos taurus papillomavirus 1".
_GUEST = re.compile(
    r"\S*(?:virus(?:es)?|viridae|viroid|phage|satellite|symbiont|phytoplasma|metagenome)"
    r"(?:-\S*|\d*),?|prion|plasmid|vector|transposon|parasite|pathogen|microbiota|symbiotic"
    r"|\S*-associated|associated|endophyte|epibiont",
    re.IGNORECASE,
)
# These start names such as "Human louse", and some are also UniProt's codes for the hosts.
_COMMON_NAME = re.compile(
    "human|bovine|cattle|cow|sheep|goat|pig|porcine|horse|dog|cat|mouse|rat|rabbit|chicken|yeast"
    "|maize|wheat|rice|pea",
    re.IGNORECASE,
)
_MOST_WORDS = 12


def organism_of(protein: Protein) -> Organism:
    """Return the numbers, then the names, then the codes by which a header gives its organism."""
    # A header may start with its organism, which then lies in the accession.
    header = f"{protein.accession} {protein.description}"
    names = _NAME.findall(header)[:1] or _in_brackets(header)
    entries = [protein.accession, protein.description]
    entries += [header.partition(key)[2] for key in _ENTRY_KEYS if key in header]
    codes = [found[1] for entry in entries if (found := _ENTRY_NAME.match(entry))]
    return tuple(dict.fromkeys([*_NUMBER.findall(header), *map(str.strip, names), *codes]))


def _in_brackets(header: str) -> list[str]:
    """Return the organisms in brackets. NCBI joins the titles of identical proteins with Ctrl-A."""
    names = []
    for title in header.split("\x01"):
        for found in _BRACKETS.finditer(title):
            name = found[1].removeprefix("organism=")
            is_last = found.end() >= len(title.rstrip(" ."))
            if name != found[1] or (
                (is_last or _SPECIES.match(name)) and not _CHEMISTRY.search(name)
            ):
                names.append(name)
    return names


def exact_names(organism: Organism) -> list[str]:
    """Return all that a header calls its organism, and then its names without their strains."""
    return list(dict.fromkeys([*organism, *(name.partition(" (")[0] for name in organism)]))


def wider_names(organism: Organism) -> list[str]:
    """Return the species and then the genera that an organism's names start with."""
    names = [wider for name in organism for wider in _starts(name)]
    return sorted(names, key=lambda name: " " not in name)


def names_of(organism: Organism) -> list[str]:
    """Return an organism's names, the most exact first, and then their species and genera."""
    return list(dict.fromkeys(filter(None, [*exact_names(organism), *wider_names(organism)])))


def _starts(name: str) -> list[str]:
    """Return the starts of a name that are taxa which it belongs to, and never its host."""
    words = name.partition(" (")[0].split()[:_MOST_WORDS]
    guest = next((i for i, word in enumerate(words) if _GUEST.fullmatch(word)), None)
    if guest is None:
        counts = [2, 1]
    elif words[guest + 1 : guest + 2] == ["of"]:  # "Wolbachia endosymbiont of Drosophila"
        counts = [count for count in (2, 1) if count <= guest]
    else:
        counts = list(range(len(words), guest, -1))
    starts = [" ".join(words[:count]) for count in counts if count < len(words)]
    return [start for start in starts if " " in start or not _COMMON_NAME.fullmatch(start)]
