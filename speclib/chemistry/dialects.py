"""Peptides as search engines write them, which covers simple ProForma too."""

import re

from speclib.chemistry.names import KNOWN, find
from speclib.chemistry.residues import RESIDUES
from speclib.chemistry.tags import read_tag

BRACKETS = r"\[(?:[^\[\]]|\[[^\[\]]*\])*+\]"
_TAG = re.compile(rf"{BRACKETS}|\((?:[^()]|\([^()]*\))*+\)|[+-]\d+\.\d+|[*#@]")
_TAGS = rf"(?:{_TAG.pattern})++"
_RESIDUE = re.compile(rf"([A-Z])({_TAGS})?")
_PEPTIDE = re.compile(
    rf"(?:(?:n(?=\[))?(?P<n>{_TAGS})-?)?"
    rf"(?P<chain>(?:[A-Z](?:{_TAGS})?)++)"
    rf"(?:(?:-|c(?=\[))(?P<c>{_TAGS}))?"
)
# The residues on either side, as in K.PEPTIDE.R. At the end of a protein there may be only one.
_FLANKS = re.compile(r"^(\[[A-Z-]+\]|[A-Z-])?\.(?!\d)|\.(\[[A-Z-]+\]|[A-Z-])?$")
# What only ProForma writes in parentheses: a range with its tag, an unknown order, or a name.
_PROFORMA = re.compile(rf"\((?:[A-Za-z](?:{BRACKETS})*+)*+\)\[|\([?>]")


def read_dialect(written: str) -> tuple[str, list[tuple[int, str]]] | None:
    """Return the residues, and each tag with its position, or None if the text is no dialect."""
    text = _FLANKS.sub("", re.sub(r"/\d+$", "", written.strip("_")))
    if text.isalpha() and text.isascii():
        return text.upper(), []
    peptide = _PEPTIDE.fullmatch(text)
    if not peptide or _PROFORMA.search(re.sub(BRACKETS, "[]", text)):
        return None
    chain = _RESIDUE.findall(peptide["chain"])
    residues = "".join(letter for letter, _ in chain)
    places = [
        (0, peptide["n"], residues[0], "n"),
        *((at, tags, letter, "") for at, (letter, tags) in enumerate(chain, 1) if tags),
        (len(residues) + 1, peptide["c"], residues[-1], "c"),
    ]
    return residues, [
        (at, _read(tag, letter, terminus))
        for at, tags, letter, terminus in places
        for tag in _TAG.findall(tags or "")
    ]


def _read(tag: str, residue: str, terminus: str) -> str:
    """Return the tag as read_tag does. Parentheses that may hold residues raise ValueError."""
    name = read_tag(tag[1:-1] if tag[0] in "[(" else tag, residue, terminus)
    letters = re.sub(BRACKETS, "", tag[1:-1])
    if tag[0] == "(" and letters and set(letters) <= {*RESIDUES, "X"} and name not in KNOWN:
        found = find(name)
        sites = [site.split()[-1] for site in found.sites] if found else []
        if not any(terminus if "term" in site else residue in site for site in sites):
            raise ValueError(f"{tag[:30]} is no modification of {residue}, nor a range with one")
    return name
