"""What a heading says beyond a column's name: a mass, whose column it is, or a peak's property."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.ingest.tables.layout import Column
from speclib.spectra.spectrum import MAX_MZ

# R puts "X" before a heading that starts with a digit, and `speclib matrix` writes "mz_".
_MASS = re.compile(
    r"(?i)(x|m[/._]?z[ _.:=]*|mass[ _.:=]*|peak[ _.]*)?"
    r"([0-9]+(?:[.,][0-9]+)?(?:e\+?[0-9]+)?)([ _.]?(?:da|m[/.]?z))?"
)
# A thousands separator, where it is a space or where decimals follow.
_GROUPED = re.compile(r"^([0-9]{1,3})(?:[ '](?=[0-9]{3}\b)|[.,](?=[0-9]{3}[.,][0-9]))")
_LEAST_MEDIAN_MASS = 50  # smaller numbers count samples, days or doses
_NO_HEADING = re.compile(r"(?i)|x|#|index|row[ ._]?names?|unnamed: \d+|\.\.\.1|__index_level_0__")
_WORD = re.compile(r"(?i)m[/.]z(?![a-z])|s/n(?![a-z])|[^\W\d_]+")
_PROPERTY = re.compile(
    r"s/?nr?|signal|noise|area|height|int[obf]?|intens\w*|max[of]|amplitude|resol\w*|fwhm|width"
    r"|charge|quality|score|error|ppm|baseline|m[/.]?z|mass|mzmin|mzmax"
    r"|höhe|fläche|auflösung|breite|hauteur|aire|résolution|largeur|altura|área|anchura"
)
# These words may also be part of a sample's name, as in "total_A1".
_MAYBE_PROPERTY = re.compile(
    r"max|min|abs|absolute|rel|relative|ratio|norm|normali[sz]ed|percent\w*|pct|res|sigma|chi|err"
    r"|delta|diff|difference|sd|std|stdev|cv|var|mean|average|avg|median|sum|total|weight|freq\w*"
    r"|count|rank|index|flag|time|tof|rt|base|background|bk|smooth\w*|filtered|corrected|processed"
    r"|raw|fit|fitted|residual|cal|calc|calculated|calibrated|theo\w*|expected|obs|observed|log|fc"
    r"|precursor|parent|start|end|left|right|lower|upper|mono\w*|apex|centroid|cluster|isotop\w*"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT_OR_ENDING = re.compile(r"(?i)\.(raw|mzx?ml|mzdata)$|(?<=\d)[ _]?(min|ppm)")
_AROUND = " ._-:@$()[]"
_CHARGE_RATIOS = np.array([1, 1 / 2, 1 / 3, 1 / 4, 1 / 5, 2, 3, 4])
_LARGEST_ADDUCT = 250  # daltons, which covers a molecule of matrix


class Tagged(NamedTuple):
    """A heading such as "mass.1" or "A1 intensity", in two parts."""

    word: str  # which names the column
    tag: str  # which tells it from others of that name


class TaggedColumn(Column):
    """A column whose heading may carry a tag."""

    def rank(self, heading: str) -> int | None:
        column = Column(*self)
        found = tagged(heading, column)
        return None if found is None else column.rank(found.word)


def tagged(heading: str, column: Column) -> Tagged | None:
    """Split a heading that starts or ends with the column's name, or return None.

    In "mz_error" and "intensity_sd" the rest is no tag: those columns hold something else.
    """
    if column.rank(heading) is not None:
        # Brackets hold a unit, unless a digit shows them to hold a name.
        names = (name for name in _BRACKETED.findall(heading) if has_digit(name))
        return Tagged(heading, next(names, ""))
    words = list(_WORD.finditer(heading[:100]))
    parts = [(heading[: word.end()], heading[word.end() :]) for word in words[:2][::-1]]
    parts += [(heading[word.start() :], heading[: word.start()]) for word in words[-2:]]
    for word, tag in parts:
        # The synonym "i" is too short to be sought in a heading other than "i2".
        is_word = len(word) > 1 or tag.isdigit()
        if is_word and column.rank(word) is not None and not names_property(tag):
            return Tagged(word, tag.strip(_AROUND))
    return None


def names_property(heading: str) -> bool:
    """Whether a heading speaks of a peak's property or a trace's treatment, and so of no sample."""
    if surely_property(heading) or only_property_words(heading):
        return True
    return any(map(_MAYBE_PROPERTY.fullmatch, _words(heading))) and not has_digit(heading)


def surely_property(heading: str) -> bool:
    """Whether a heading has a word such as "S/N" or "area", which only a peak has."""
    return heading.lower() == "z" or any(map(_PROPERTY.fullmatch, _words(heading)))


def only_property_words(heading: str) -> bool:
    """Whether all of a heading's words may name a property, as in "raw" but not "raw milk"."""
    words = _words(heading)
    return bool(words) and all(
        _PROPERTY.fullmatch(w) or _MAYBE_PROPERTY.fullmatch(w) for w in words
    )


def _words(heading: str) -> list[str]:
    return _WORD.findall(_UNIT_OR_ENDING.sub("", heading[:100]).lower())


def is_repeat(heading: str) -> bool:
    """Whether a heading ends as "mz.1" does, which is how R and pandas repeat one."""
    return bool(re.search(r"\.\d+$", heading))


def has_digit(heading: str) -> bool:
    return any(map(str.isdigit, heading))


def is_unnamed(heading: str) -> bool:
    """Whether a heading is empty, or is what R or pandas calls a column of row names."""
    return bool(_NO_HEADING.fullmatch(heading))


def masses_in(cells: Sequence[str]) -> np.ndarray:
    """Return the mass that each heading or row name gives, or NaN where it gives none."""
    found = (_MASS.fullmatch(_GROUPED.sub(r"\1", cell)) for cell in cells)
    return np.array([float(one[2].replace(",", ".")) if one else np.nan for one in found])


def marks_mass(cell: str) -> bool:
    """Whether a cell gives a mass with letters around it, so that it cannot be a measurement."""
    found = _MASS.fullmatch(cell)
    return bool(found and (found[1] or found[3]))


def could_be_masses(values: np.ndarray) -> bool:
    """Whether numbers are distinct, of the size of masses, and no count from 0 or 1."""
    if len(values) < 2 or not np.isfinite(values).all() or values.max() > MAX_MZ:
        return False
    counted = values[0] <= 1 and (np.diff(values) == 1).all()
    distinct = len(np.unique(values)) > 0.9 * len(values)
    return bool(distinct and not counted and np.median(values) >= _LEAST_MEDIAN_MASS)


def are_same_ions(mz: np.ndarray, values: np.ndarray) -> bool:
    """Whether a column gives the masses again: as measured elsewhere, as adducts, or charged."""
    rows = np.flatnonzero((mz > 0) & (values > 0))
    rows = rows[:: 1 + len(rows) // 50]
    if len(rows) < 3:
        return False
    expected = _CHARGE_RATIOS[:, None] * mz[rows]
    shifts = values[rows].clip(0, MAX_MZ) - expected
    is_steady = np.ptp(shifts, axis=1) < 0.05 * np.ptp(expected, axis=1)
    return bool((is_steady & (np.abs(shifts).max(axis=1) < _LARGEST_ADDUCT)).any())


def has_decimals(values: np.ndarray) -> bool:
    return bool((values % 1 > 0).any())


def rises(values: np.ndarray) -> bool:
    """Whether no number is below the one before it. Missing ones are passed over."""
    return bool((np.diff(values[~np.isnan(values)]) >= 0).all())
