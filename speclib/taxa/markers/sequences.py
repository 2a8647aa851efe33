"""Markers from collagen sequences: every tryptic peptide of the triple helix is one.

Peptides of different taxa are the same marker if they start at the same place in the same chain.
The place is found by sliding each peptide along one reference sequence of its chain.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from speclib.chemistry.residues import RESIDUES, peptide_mz
from speclib.taxa.markers.panel import OXYGEN, Form, Peptide

MAX_HYDROXYPROLINES = 6
_LOW, _HIGH = 800.0, 3600.0  # the masses that are used
_HELIX = re.compile("(?:[GX]..){30,}")  # the propeptide's own repeats are shorter
_FRAGMENT = re.compile("(?:[GX]..){4,}")
_FLANK = 9  # residues
_LEAST_IDENTITY = 0.68  # of a peptide and its place in a reference
_SAME_CHAIN = 0.6  # the share of a sequence's peptides that its chain's reference must place
_OTHER_FORM = 0.15  # the weight of a form with one oxygen more or less than usual
# How often a peptide is seen. Arginine ionises far better than lysine.
_WITH_ARGININE, _WITH_LYSINE, _UNCUT = 0.6, 0.15, 0.5
# The letters by which the established markers are known (Brown et al. 2021).
_LETTERS = {
    "COL1A1-508": "P1",
    "COL1A1-586+": "F",
    "COL1A2-292": "P2",
    "COL1A2-454": "E",
    "COL1A2-484": "B",
    "COL1A2-502": "C",
    "COL1A2-757": "G",
    "COL1A2-793": "D",
    "COL1A2-978": "A",
}
_SECOND_FORM = {"A": -1, "F": 1, "G": -1}  # these come in pairs, an oxygen apart


class Chain(NamedTuple):
    name: str  # such as COL1A2, or "" if it is not known
    sequence: str


class _Piece(NamedTuple):
    sequence: str
    flanked: str  # with the residues on either side, which help to place it
    frame: int  # the place of its first residue in Gly-X-Y, from 0
    is_uncut: bool  # it spans a lysine at Y, which is often hydroxylated and then not cut


def triple_helix(sequence: str) -> str:
    """Return the Gly-X-Y repeats of a chain, or "" if it has none."""
    runs = list(_HELIX.finditer(sequence))
    if not runs:
        runs = list(_FRAGMENT.finditer(sequence))
        if sum(len(run[0]) for run in runs) < len(sequence) / 2:
            return ""
    helix = sequence[runs[0].start() : runs[-1].end()] if runs else ""
    # The repeats may begin a little before the helix, from whose start places are counted.
    start = helix.find("GPMG", 0, 20)
    return helix[start:] if start % 3 == 0 else helix


def markers_of(chains: Mapping[str, Sequence[Chain]]) -> dict[str, dict[str, Peptide]]:
    """Return each taxon's peptide for each marker. Chains without a triple helix give none."""
    helices = {
        (taxon, chain.name, triple_helix(chain.sequence))
        for taxon, own in chains.items()
        for chain in own
    }
    references: list[_Reference] = []
    forms: dict[str, dict[str, Peptide]] = {taxon: {} for taxon in chains}
    peptides: dict[tuple[_Piece, str], Peptide] = {}
    # A reference should be whole, and a whole helix has 1014 residues.
    for taxon, name, helix in sorted(helices, key=lambda one: (_flaws(one[2]), one)):
        pieces = list(_digest(helix))
        if not pieces:
            continue
        likeliest = sorted(references, key=lambda one: one.name != name)
        fitting = (one for one in likeliest if one.share_placed(pieces) >= _SAME_CHAIN)
        if (reference := next(fitting, None)) is None:
            if not name or any(name == one.name for one in references):
                name = _guess_chain(helix, references)
            reference = _Reference(name, helix)
            references.append(reference)
        for piece in pieces:
            if marker := reference.marker(piece):
                key = piece, marker.partition("/")[2]
                if key not in peptides:
                    peptides[key] = _peptide(*key)
                forms[taxon][marker] = _joined(forms[taxon].get(marker), peptides[key])
    return forms


class _Reference:
    """The sequence by which the peptides of one chain are placed."""

    def __init__(self, name: str, helix: str) -> None:
        self.name = name
        self._residues = np.frombuffer(_padded(helix).encode(), np.uint8)
        self._places: dict[str, int | None] = {}

    def marker(self, piece: _Piece) -> str | None:
        """Return a name such as COL1A2-484/B, or None if the peptide fits nowhere."""
        if piece.flanked not in self._places:
            self._places[piece.flanked] = self._find(piece.flanked)
        if not (place := self._places[piece.flanked]):
            return None
        name = f"{self.name}-{place}{'+' if piece.is_uncut else ''}"
        return f"{name.rstrip('+')}/{_LETTERS[name]}" if name in _LETTERS else name

    def share_placed(self, pieces: Sequence[_Piece]) -> float:
        return sum(self.marker(piece) is not None for piece in pieces) / len(pieces)

    def _find(self, flanked: str) -> int | None:
        residues = np.frombuffer(flanked.encode(), np.uint8)
        if len(residues) > len(self._residues):
            return None
        same = (sliding_window_view(self._residues, len(residues)) == residues).sum(axis=1)
        enough = _LEAST_IDENTITY * (len(flanked) - flanked.count("X"))
        return int(same.argmax()) + 1 if same.max() >= enough else None


def _padded(helix: str) -> str:
    return "X" * _FLANK + helix + "X" * _FLANK


def _flaws(helix: str) -> int:
    """Return how far a helix is from a whole one without gaps."""
    return max(abs(len(helix) - 1017) - 6, 0) + helix.count("X")


def _guess_chain(helix: str, references: Sequence[_Reference]) -> str:
    """Name a chain by how it starts in mammals, or else by a number."""
    name = {"GPMGP": "COL1A1", "GPMGL": "COL1A2"}.get(helix[:5])
    is_free = name and all(name != reference.name for reference in references)
    return str(name) if is_free else f"chain{len(references) + 1}"


def _digest(helix: str) -> Iterator[_Piece]:
    """Yield the peptides between two cuts of trypsin that have a mass in range."""
    cuts = [found.end() for found in re.finditer("[KR](?!P)", helix)]
    padded = _padded(helix)
    for missed in (0, 1):
        for i, (start, stop) in enumerate(zip(cuts, cuts[missed + 1 :], strict=False)):
            sequence = helix[start:stop]
            if missed and not (helix[cuts[i + 1] - 1] == "K" and sequence.endswith("R")):
                continue
            if set(sequence) <= RESIDUES.keys() and _LOW < peptide_mz(sequence) < _HIGH:
                glycines = [sequence[first::3].count("G") for first in range(3)]
                frame = -glycines.index(max(glycines)) % 3
                yield _Piece(sequence, padded[start : stop + 2 * _FLANK], frame, bool(missed))


def _peptide(piece: _Piece, letter: str) -> Peptide:
    """Return the forms of a peptide. Usually each proline at Y of Gly-X-Y is hydroxylated.

    `letter` names it if it is an established marker.
    """
    sequence = piece.sequence
    usual = min(sequence[(2 - piece.frame) % 3 :: 3].count("P"), MAX_HYDROXYPROLINES)
    second = usual + _SECOND_FORM.get(letter, 0)
    sites = min(sequence.count("P") + sequence.count("K"), MAX_HYDROXYPROLINES)
    forms = []
    for count in range(max(usual - 2, 0), min(usual + 1, sites) + 1):
        weight = _OTHER_FORM ** min(abs(count - usual), abs(count - second))
        forms.append(Form(round(peptide_mz(sequence) + count * OXYGEN, 4), 0.0, weight))
    visibility = _WITH_ARGININE if "R" in sequence else _WITH_LYSINE
    if piece.is_uncut:
        visibility *= _UNCUT
    if letter and letter != "E":  # which many good spectra lack
        visibility = 1.0
    return Peptide(tuple(forms), "N" in sequence or "Q" in sequence, visibility)


def _joined(earlier: Peptide | None, peptide: Peptide) -> Peptide:
    """Return one peptide with the forms of both, for a taxon with several isoforms or alleles."""
    if earlier is None or earlier == peptide:
        return peptide
    return earlier._replace(forms=tuple(sorted({*earlier.forms, *peptide.forms})))
