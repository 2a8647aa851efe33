"""Protein sequence databases in FASTA format."""

import re
from collections.abc import Iterator
from os import PathLike

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.proteins.protein import Protein

_START = re.compile(r"^[^\S\n]*>.*\n\s*(;.*\n\s*)*[A-Za-z* ]+$", re.MULTILINE)
_LAYOUT = re.compile(r"[\s0-9.-]+")  # numbering and alignment gaps
_NOT_A_RESIDUE = re.compile(r"[^A-Za-z*]")
_MAX_TITLE_LINES = 10
# The identifiers of UniProt and NCBI: a database's tag, then the accession.
_TAGGED = re.compile(
    r"(?:gi\|\d+\|)?(?:(?:sp|tr|ref|gb|emb|dbj|tp[gde]|lcl|gi|pir|prf|gnl\|[^|]+)\|\|?([^|]+)"
    r"|pdb\|([^|]+\|[^|]*))\|?(.*)",
    re.IGNORECASE,
)


def is_fasta(head: str) -> bool:
    return ">" in head and bool(_START.search(head[:4096]))


def read_fasta(path: str | PathLike[str] | Source) -> list[Protein]:
    """Every protein in the file, in its order."""
    source = path if isinstance(path, Source) else Source.from_file(path)
    text.head(source)  # refuses an empty file
    proteins = []
    empty = []  # the lines of headers without a sequence
    for line, header, sequence in _entries(source):
        if not header:
            raise InputError(source.path, "the header has no name after its '>'", line)
        if sequence:
            proteins.append(Protein(*_identity(header), sequence))
        else:
            empty.append(line)
    if not proteins:
        raise InputError(source.path, "not a FASTA file: no '>' header has a sequence below it")
    if _are_nucleotides(proteins):
        raise InputError(source.path, "these are nucleotide sequences; give a FASTA of proteins")
    if empty:
        warn(source, f"no sequence, so left out ({len(empty)} such entries)", empty[0])
    return proteins


def _entries(source: Source) -> Iterator[tuple[int, str, str]]:
    """Yield the line number, header and sequence of each entry."""
    start = 0  # the line of the current header, or 0 above the first
    header = ""
    parts: list[str] = []
    title = ""  # the first text above any header
    title_line = 0
    for number, line in text.lines(source):
        if line.startswith(">"):
            if start:
                yield start, header, _sequence(parts)
            elif title:
                warn(source, f"{quote(title)} is above the first '>', so left out", title_line)
            start = number
            header = line[1:].strip()
            parts = []
        elif not line or line[0] in ";#":
            continue
        elif start:
            is_plain = line.isascii() and line.isalpha()
            parts.append(line if is_plain else _clean(source, number, line))
        elif not title:
            title = line
            title_line = number
        elif number - title_line >= _MAX_TITLE_LINES:
            break
    if start:
        yield start, header, _sequence(parts)
    elif title:
        cause = f"not a FASTA file: it starts {quote(title)}, not with a '>' header"
        raise InputError(source.path, cause, title_line)


def _clean(source: Source, number: int, line: str) -> str:
    residues = _LAYOUT.sub("", line)
    if found := _NOT_A_RESIDUE.search(residues):
        cause = f"{found[0]!r} in {quote(line)} is not an amino acid"
        raise InputError(source.path, f"{cause}; a header starts its own line, with '>'", number)
    return residues


def _sequence(parts: list[str]) -> str:
    # A stop inside a sequence becomes an unknown residue, so that no peptide spans it.
    return "".join(parts).upper().strip("*").replace("*", "X")


def _identity(header: str) -> tuple[str, str]:
    """The accession and the description."""
    identifier, *words = header.split()
    if found := _TAGGED.fullmatch(identifier):
        identifier = found[1] or found[2].rstrip("|").replace("|", "_")
        words.insert(0, found[3])
    return identifier, " ".join(words).strip()


def _are_nucleotides(proteins: list[Protein]) -> bool:
    letters = "".join(protein.sequence[:1000] for protein in proteins[:1000])
    bases = sum(map(letters.count, "ACGTUN"))
    return len(letters) >= 12 and bases >= 0.9 * len(letters)
