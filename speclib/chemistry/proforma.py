"""ProForma's ranges, unknown positions, global modifications, isotopes and charge carriers.

pyteomics looks each tag up while it parses, on the network if need be. So it is given the text
with a numbered comment in place of each tag, and the tags are read here.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from speclib.chemistry.dialects import BRACKETS
from speclib.chemistry.tags import read_tag, split_tag

_NAME = r"\(>(?:[^()]|\([^()]*\))*+\)"
_MASKED = re.compile(rf"{_NAME}|{BRACKETS}|\{{(?:[^{{}}]|\{{[^{{}}]*\}})*+\}}")
_CHARGE = re.compile(rf"/(?:[+-]?\d+|(?:[+-]?\d+)?({BRACKETS}))$")
_CARRIER = re.compile(r"(.+):z([+-]?\d{1,2})(?:\^(\d{1,2}))?", re.IGNORECASE)
_OLD_CARRIER = re.compile(r"\+?(\d{0,2})([A-Z][A-Za-z]*?)(\d?)([+-])")  # as ProForma 2.0's +2Na+
# The order of the parts, once each tag is masked. pyteomics lets some wrong orders pass.
_TAG = r"\[INFO:\d+\]"
_RESIDUE = rf"[A-Z](?:{_TAG})*+"
_SITE = r"(?:[NC]-TERM(?::[A-Z])?|[A-Z])"
_SHAPE = re.compile(
    rf"(?:<(?:D|\d{{1,3}}[A-Z]{{1,2}}|{_TAG}@{_SITE}(?:,{_SITE})*)>)*+"
    rf"(?:(?:{_TAG}(?:\^\d{{1,2}})?)++\?|\{{INFO:\d+\}})*+"
    rf"(?:(?:{_TAG})++-)?"
    rf"(?:{_RESIDUE}|\((?:{_RESIDUE})++\)(?:{_TAG})++|\(\?(?:{_RESIDUE})++\)(?:{_TAG})*+)++"
    rf"(?:-(?:{_TAG})++)?"
)


class SeveralPeptidesError(ValueError):
    """The text names several chains, cross-linked or in one spectrum."""


class Range(NamedTuple):
    first: int  # residue, from 1
    last: int
    tags: tuple[str, ...]  # each lies somewhere in the range
    unordered: bool  # whether the order of the residues is unknown


class Extras(NamedTuple):
    """What ProForma can say of a peptide beyond the tags of its residues and termini."""

    isotopes: tuple[str, ...] = ()  # such as 15N. Each replaces all atoms of its element
    unplaced: tuple[str, ...] = ()
    labile: tuple[str, ...] = ()  # on the precursor, and on no fragment
    ranges: tuple[Range, ...] = ()
    carriers: tuple[str, ...] = ()  # of charge, such as Na:z+1


def read_proforma(written: str) -> tuple[str, list[tuple[int, str]], Extras]:
    """Return the residues, each placed tag with its position, and the rest."""
    charge = _CHARGE.search(written)
    text, tags = _mask(written[: charge.start()] if charge else written)
    if re.search(r"(//|\+)[A-Z\[({]", text):
        raise SeveralPeptidesError("it has several chains, and speclib takes one peptide at a time")
    if not _SHAPE.fullmatch(text):
        stray = re.search(r"[^A-Z()<>^?@,:\d-]", re.sub(r"[\[{]INFO:\d+[\]}]", "", text))
        raise ValueError(f"{stray[0]!r} is not a residue" if stray else "it is not valid ProForma")

    from pyteomics import proforma

    chain, parts = proforma.parse(text.replace("-TERM", "-term"))
    chain = [position for position in chain if position[0]]  # a range may leave an empty one
    residues = "".join(letter for letter, _ in chain)

    def unmask(masked: Iterable[Any] | None) -> list[str]:
        return [tags[int(tag.value)] for tag in masked or ()]

    def loose(masked: Iterable[Any] | None) -> tuple[str, ...]:
        return tuple(sorted(filter(None, map(read_tag, unmask(masked)))))

    places = [parts["n_term"], *(own for _, own in chain), parts["c_term"]]
    placed = [(at, tag) for at, masked in enumerate(places) for tag in unmask(masked)]
    everywhere = [rule.modification_tag for rule in parts["fixed_modifications"]]
    if any(split_tag(tag)[1] for tag in loose([*everywhere, *parts["labile_modifications"]])):
        raise ValueError("a global or labile modification takes no label with #")
    for rule, tag in zip(parts["fixed_modifications"], unmask(everywhere), strict=True):
        placed += [(at, tag) for at in set(_targets(rule.targets, residues))]
    extras = Extras(
        isotopes=tuple(sorted({_isotope(label.isotope) for label in parts["isotopes"]})),
        unplaced=loose(parts["unlocalized_modifications"]),
        labile=loose(parts["labile_modifications"]),
        ranges=tuple(
            Range(span.start + 1, span.end, loose(span.tags), span.ambiguous)
            for span in parts["intervals"]
            if span.ambiguous or loose(span.tags)
        ),
        carriers=tuple(sorted(_carriers(charge[1][1:-1]))) if charge and charge[1] else (),
    )
    return residues, [(at, read_tag_at(tag, at, residues)) for at, tag in placed], extras


def read_tag_at(tag: str, position: int, residues: str) -> str:
    """Return a tag as read_tag does, given its position. The N-terminus is 0."""
    terminus = "n" if position < 1 else "c" if position > len(residues) else ""
    return read_tag(tag, residues[min(max(position, 1), len(residues)) - 1], terminus)


def _mask(text: str) -> tuple[str, list[str]]:
    """Return the text in capitals, without its names and with its tags numbered, and the tags."""
    tags: list[str] = []

    def number(found: re.Match[str]) -> str:
        if found[0][0] == "(":
            return ""
        tags.append(found[0][1:-1])
        return f"{found[0][0]}INFO:{len(tags) - 1}{found[0][-1]}"

    masked = _MASKED.sub(number, text)
    return masked.upper() if masked.isascii() else masked, tags


def _targets(targets: Iterable[Any], residues: str) -> Iterator[int]:
    """Yield the positions that a global modification takes."""
    for target in targets:
        if not target.n_term and not target.c_term:
            yield from (at for at, letter in enumerate(residues, 1) if letter == target.aa)
        elif target.aa in (None, residues[0 if target.n_term else -1]):
            yield 0 if target.n_term else len(residues) + 1


def _isotope(written: str) -> str:
    return "2H" if written == "D" else written.title()


def _carriers(listed: str) -> Iterator[str]:
    """Yield each charge carrier as many times as it occurs."""
    for written in map(str.strip, listed.split(",")):
        if new := _CARRIER.fullmatch(written):
            yield from [f"{new[1]}:z{int(new[2]):+}"] * int(new[3] or 1)
        elif old := _OLD_CARRIER.fullmatch(written):
            yield from [f"{old[2]}:z{old[4]}{old[3] or 1}"] * int(old[1] or 1)
        else:
            raise ValueError(f"write the charge carrier {written[:30]!r} as in /[Na:z+1]")


def write_proforma(residues: str, placed: Iterable[tuple[int, str]], extras: Extras) -> str:
    """Return the peptide as ProForma."""
    parts = ["", *residues, ""]
    for position, tag in placed:
        parts[position] += f"[{tag}]"
    for first, last, tags, unordered in extras.ranges:
        parts[first] = ("(?" if unordered else "(") + parts[first]
        parts[last] += ")" + "".join(f"[{tag}]" for tag in tags)
    return "".join(
        [
            *(f"<{isotope}>".replace("<2H>", "<D>") for isotope in extras.isotopes),
            *(f"[{tag}]" for tag in extras.unplaced),
            "?" if extras.unplaced else "",
            *(f"{{{tag}}}" for tag in extras.labile),
            "-".join(filter(None, (parts[0], "".join(parts[1:-1]), parts[-1]))),
            f"/[{','.join(extras.carriers)}]" if extras.carriers else "",
        ]
    )
