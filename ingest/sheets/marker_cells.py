"""The masses in a cell of a marker table, as people type them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import NamedTuple

from speclib.ingest.tables.numerals import MISSING
from speclib.taxa.markers.panel import OXYGEN, Form

LOW, HIGH = 500, 6000  # the masses that a marker may have
_UNKNOWN = re.compile(r"[-\u2010-\u2015\u2212?x/*.() ]*|unknown|absent|missing|n\.?[ad]\.?|not .*")
_PLUS_OXYGEN = re.compile(r"\+ ?16(?![\d.])")
# A mass, perhaps with grouped thousands. One or two digits after a comma are decimals.
_MASS = re.compile(
    r"(\d[ ,'\u2019]?\d{3}|\d\.\d{3}(?=,\d)|\d{3})(?:\.(\d+)|,(\d+)(?![\d.]))?(?!\d)"
)
_AROUND_MASSES = re.compile(r"(?:[-\u2010-\u2015\s/;,|&+()\[\]?~'\u2032]|and|or|da|[a-e])*")
# Raised digits and letters, daggers and the like, and numbers such as [2] or ^2.
_RAISED = r"[\u00aa\u00b2\u00b3\u00b9\u00ba\u02b0-\u02b8\u02e1-\u02e3\u1d2c-\u1dbf\u2070-\u207f]"
_FOOTNOTE = re.compile(
    rf"{_RAISED}(?:, ?(?={_RAISED}))?|[*\u2020\u2021\u00a7\u00b6]"
    r"|\[\d{1,2}(?:[-,\u2013] ?\d{1,2}(?!\d))*\]|\^\w{1,2}\b"
)
_FOOTNOTE_OF_MASS = re.compile(r"(?<=\d) ?(?:\(\d{1,2}\)|#)")
_LETTER_BEFORE_DIGIT = re.compile(r"(?<![a-z\d])[a-e]\d")  # "a2 978" is a name, not 2,978
_BAND = 1.000503  # a collagen peptide's mass over its nominal mass
_BAND_SD = 0.04  # Da
# The whole numbers that well-known markers become when their decimals are cut off.
_CUT_OFF = (1105, 1180, 1192, 1196, 1208, 1427, 1453, 1550, 1566, 1580, 1648)


class Typed(NamedTuple):
    """A mass, and how many decimals it was given with."""

    mz: float
    decimals: int


def plain_text(text: str) -> str:
    """Return the text without footnote marks, in ordinary letters, and with single spaces."""
    # The marks go first, since NFKC would turn a raised digit into a plain one.
    return " ".join(unicodedata.normalize("NFKC", _FOOTNOTE.sub(" ", text)).split())


def fits_collagen(mz: float) -> bool:
    """Return whether a mass has about the decimals that a collagen peptide of its size has."""
    return abs(mz - round(mz / _BAND) * _BAND) <= 0.2


def read_masses(cell: str) -> list[Typed] | None:
    """Return a cell's masses: none if it says that they are unknown, and None for other text."""
    cell = _FOOTNOTE_OF_MASS.sub(" ", plain_text(cell))
    cell = " ".join(cell.casefold().split())
    if cell in MISSING or _UNKNOWN.fullmatch(cell):
        return []
    if re.fullmatch(r"\d[.,]\d+e\+?0?[23]", cell):
        cell = str(float(cell.replace(",", ".")))
    cell, has_oxygen = _PLUS_OXYGEN.subn("", cell)
    cell = re.sub(r"(?<![\d.,])(\d{4}),(?=(\d{4})(?!\d))", _two_masses_or_one, cell)
    if _LETTER_BEFORE_DIGIT.search(cell) or not _AROUND_MASSES.fullmatch(_MASS.sub("", cell)):
        return None
    masses = []
    for whole, after_point, after_comma in _MASS.findall(cell):
        decimals = (after_point or after_comma).rstrip("0")
        number = re.sub(r"\D", "", whole)
        masses.append(Typed(float(f"{number}.{decimals}0"), len(decimals)))
    if has_oxygen and masses:
        masses.append(masses[-1]._replace(mz=masses[-1].mz + round(OXYGEN, masses[-1].decimals)))
    return masses if masses and all(LOW <= mass.mz <= HIGH for mass in masses) else None


def are_forms(cells: Iterable[str], others: Iterable[str]) -> bool:
    """Return whether two columns lie within three oxygens of each other in most of their rows."""
    pairs = zip(map(read_masses, cells), map(read_masses, others), strict=True)
    gaps = [abs(one[0].mz - other[0].mz) for one, other in pairs if one and other]
    return 2 * sum(gap < 3 * OXYGEN + 1 for gap in gaps) >= len(gaps)


def _two_masses_or_one(found: re.Match[str]) -> str:
    """Read 1180,1196 as two masses, since they are close, and 1180,6433 as one."""
    return found[1] + ("/" if abs(int(found[1]) - int(found[2])) <= 33 else ",")


def are_cut_off(whole_numbers: Collection[float]) -> bool | None:
    """Return whether 1105.6 is written 1105 rather than 1106, or None if no known mass shows it."""
    cut_off = sum(mass in whole_numbers for mass in _CUT_OFF)
    rounded = sum(mass + 1 in whole_numbers for mass in _CUT_OFF)
    return None if cut_off == rounded else cut_off > rounded


def forms_of(mass: Typed, cut_off: bool | None) -> list[Form]:
    """Return the mass with its uncertainty. A whole number gets the decimals of collagen back.

    That gives two forms where two masses of collagen peptides would both be written so.
    """
    if mass.decimals:
        return [Form(mass.mz, 0.5 * 10.0**-mass.decimals)]
    low = mass.mz - (0 if cut_off else 0.5)
    high = mass.mz + (0.5 if cut_off is False else 1)
    nominal = round(mass.mz / _BAND)
    nearby = (round(whole * _BAND, 3) for whole in range(nominal - 1, nominal + 3))
    return [Form(mz, _BAND_SD) for mz in nearby if low - _BAND_SD <= mz <= high + _BAND_SD]
