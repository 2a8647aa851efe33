"""Collagen sequences as a source of markers. Each header must say whose sequence it is."""

import re
from collections.abc import Sequence

from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.fasta import read_fasta
from speclib.ingest.sheets.marker_taxa import plain_name
from speclib.ingest.sheets.markers import Listed
from speclib.proteins.protein import Protein
from speclib.taxa.lineages import folded, implied_lineage
from speclib.taxa.markers.sequences import Chain, markers_of, triple_helix

# UniProt's and PAMPA's headers have OS=Ovis aries, and NCBI's end in [Ovis aries].
_ORGANISM = re.compile(r"\bOS=(.+?)(?= [A-Z]{2}=|$)|\[(?:organism=)?([A-Z][^\[\]=]+)\]")
_BINOMIAL = re.compile(r"(?<![A-Za-z])(?!Collagen)[A-Z][a-z]{2,}[ _][a-z]{3,}(?![A-Za-z])")
_NUMBER = re.compile(r"\b(?:OX|TaxID)=(\d+)", re.IGNORECASE)
_CHAIN = re.compile(r"COL?(\d{1,2})A(\d)|alpha[- ]?(\d) ?\(I\)", re.IGNORECASE)


def read_collagens(sources: Sequence[Source]) -> list[Listed]:
    """Return the taxa of these FASTA files, each with the peptides of its type I collagen."""
    chains: dict[str, list[Chain]] = {}
    numbers: dict[str, str] = {}
    spellings: dict[str, set[str]] = {}
    for source in sources:
        for protein in _collagens(source):
            header = f"{protein.accession} {protein.description}".strip()
            name = _taxon(source, header)
            taxon = folded(name)
            spellings.setdefault(taxon, set()).add(name)
            chains.setdefault(taxon, []).append(Chain(_chain(header), protein.sequence))
            if number := _NUMBER.search(header):
                numbers[taxon] = number[1]
    markers = markers_of(chains)
    if not any(markers.values()):
        raise InputError(sources[0].path, "its sequences give no tryptic peptide of a useful mass")
    return [
        Listed(_best_spelling(spellings[taxon]), numbers.get(taxon, ""), (), peptides)
        for taxon, peptides in markers.items()
        if peptides
    ]


def _best_spelling(names: set[str]) -> str:
    """Return the spelling that is a proper binomial, whatever the order of the files."""
    return max(sorted(names), key=lambda name: bool(implied_lineage(name)))


def _collagens(source: Source) -> list[Protein]:
    """Return the sequences with a triple helix, except those that are named as another type."""
    kept: list[Protein] = []
    others: list[Protein] = []
    for protein in read_fasta(source):
        chain = _chain(f"{protein.accession} {protein.description}")
        is_used = (not chain or chain.startswith("COL1A")) and triple_helix(protein.sequence)
        (kept if is_used else others).append(protein)
    if not kept:
        raise InputError(source.path, "it holds no type I collagen, with its repeats of Gly-X-Y")
    if others:
        count = f"{len(others):,}, such as {quote(others[0].accession)}"
        warn(source, f"sequences that are no type I collagen are left out: {count}")
    return kept


def _taxon(source: Source, header: str) -> str:
    if named := _ORGANISM.search(header):
        return plain_name(named[1] or named[2])
    for name in _BINOMIAL.findall(header):
        if implied_lineage(name):
            return str(name).replace("_", " ")
    cause = f"the header {quote(header)} names no taxon; add OS=Ovis aries, or [Ovis aries]"
    raise InputError(source.path, cause)


def _chain(header: str) -> str:
    found = _CHAIN.search(header)
    return f"COL{found[1] or 1}A{found[2] or found[3]}" if found else ""
