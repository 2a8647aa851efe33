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


def names_of(organism: Organism) -> list[str]:
    """Return an organism's names, the most exact first, and then their species and genera."""
    words = [name.split() for name in organism]
    without_strain = [name.partition(" (")[0] for name in organism]
    shorter = [" ".join(each[:count]) for count in (2, 1) for each in words]
    return list(dict.fromkeys(filter(None, [*organism, *without_strain, *shorter])))
