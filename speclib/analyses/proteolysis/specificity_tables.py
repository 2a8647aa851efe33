"""Read peptidases' specificities: matrices of residues by position, or lists of cleavage sites."""

import difflib
import logging
import re
from collections.abc import Sequence

import numpy as np

from speclib.analyses.proteolysis import specificity
from speclib.analyses.proteolysis.specificity import POSITIONS
from speclib.chemistry.enzymes import ENZYMES, Enzyme, parse_enzyme
from speclib.chemistry.residues import AMINO_ACIDS
from speclib.errors import InputError, SettingError
from speclib.ingest.files.source import Source
from speclib.ingest.tables.accounting import lacking, reading
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table

log = logging.getLogger("speclib")

_ID = Column("merops_id", "proteasemerops merops code id", required=False)
_NAME = Column("peptidase", "name protease proteasename peptidasename enzyme", required=False)
_RESIDUE = Column("residue", "aminoacid aa", required=False)
_SITE = Column("site", "cleavagesite window cleavagewindow", required=False)
_CLEAVED = Column("cleaved_residue", "", required=False)
_SITE_COUNT = Column("n_sites", "", required=False)
_P2 = Column("P2", "sitep2 p2p sitep2prime", required=False)
_LONG_NAMES = "ALA CYS ASP GLU PHE GLY HIS ILE LYS LEU MET ASN PRO GLN ARG SER THR VAL TRP TYR"
_LETTERS = dict(zip(_LONG_NAMES.split(), AMINO_ACIDS, strict=True))
_FEW_SITES = 20


def read_specificities(names: Sequence[str], source: Source | None) -> np.ndarray:
    """Return the matrices of the named peptidases, by [peptidase, residue, position].

    A table without names describes the one peptidase that is asked for. A name that the table
    lacks may be that of a built-in enzyme.
    """
    if source is None:
        return _matrices(names, None)
    columns = (_ID, _NAME, _RESIDUE, _SITE, _CLEAVED, _P2)
    with reading(source, columns, (_RESIDUE, _SITE), matter=[_NAME]) as table:
        return _matrices(names, table)


def _matrices(names: Sequence[str], table: Table | None) -> np.ndarray:
    name_columns = []
    if table:
        table.refuse_overfull()
        name_columns = [np.char.lower(cells) for cells in map(table.text, (_ID, _NAME)) if cells]
    matrices = []
    for name in names:
        rows = np.flatnonzero(np.any([cells == name.lower() for cells in name_columns], axis=0))
        if table and len(rows):
            matrices.append(_matrix(table, rows, name))
        elif table and not name_columns and len(names) == 1:
            matrices.append(_matrix(table, np.arange(len(table)), name))
        elif enzyme := _built_in(name):
            matrices.append(specificity.of_rule(enzyme))
            if table is not None:
                table.taken.update(range(len(table.header)))  # The warning below says more.
                message = "%s has no %r, so the built-in rule stands in."
                log.warning(message, table.source.path, name)
        else:
            known = {str(cell) for cells in name_columns for cell in cells}
            raise SettingError(_unknown(name, known))
    return np.array(matrices)


def _built_in(name: str) -> Enzyme | None:
    try:
        return parse_enzyme(name)
    except ValueError:
        return None


def _unknown(name: str, known: set[str]) -> str:
    near = difflib.get_close_matches(name.lower(), sorted(known), 4)
    hint = f"The table has {'; '.join(near)}." if near else "For others, give --specificities."
    built_in = f"{', '.join(ENZYMES)} and the other enzymes of PMF"
    return f"the peptidase {name!r} is not known. Built in are {built_in}. {hint}"


def _matrix(table: Table, rows: np.ndarray, name: str) -> np.ndarray:
    """Return the specificity matrix of the peptidase that these rows describe."""
    ids = set(np.array(table.text(_ID) or [""] * len(table))[rows])
    if len(ids) > 1:
        raise SettingError(
            f"{name!r} names several peptidases. Give one of {', '.join(sorted(ids))}."
        )
    places = _positions(table)
    if table.text(_RESIDUE) and places:
        values = _values(table, rows, places, name)
        sites = table.values(_SITE_COUNT)[rows[0]]
        if (values < 0).any():  # Then they are log odds, to base 2.
            matrix = specificity.of_odds(2 ** values.clip(max=50))
        else:
            matrix = specificity.of_counts(values)
    else:
        counts = specificity.count_sites(_sites(table, rows, places))
        sites = counts.sum(axis=0).max()
        matrix = specificity.of_counts(counts)
    if not sites:
        raise InputError(table.source.path, f"no site of {name!r} names a residue")
    if sites < _FEW_SITES:
        log.warning("The specificity of %s rests on only %d sites.", name, sites)
    return matrix


def _positions(table: Table) -> list[int]:
    """Return the places of the columns P4 to P4', or none if any is missing.

    A `Column` cannot find them, because it ignores the prime that tells P1' from P1.
    """
    plain = (re.sub(r"SITE|[\s_]", "", heading.upper()) for heading in table.header)
    names = [re.sub(r"(?<=\d)(P|PRIME|[\u2019\u2032`])$", "'", heading) for heading in plain]
    if not set(POSITIONS) <= set(names):
        return []
    return [names.index(position) for position in POSITIONS]


def _letters(cells: Sequence[str], rows: np.ndarray) -> list[str]:
    """Return the one-letter code of the residue in each row, or "-" for an unknown name."""
    written = (cells[row].upper() for row in rows)
    return [cell if len(cell) == 1 else _LETTERS.get(cell, "-") for cell in written]


def _values(table: Table, rows: np.ndarray, places: list[int], name: str) -> np.ndarray:
    """Return the table's numbers by [residue, position]."""
    letters = _letters(table.text(_RESIDUE), rows)
    values = table.checked(*places).T[rows]
    if any(letters.count(residue) != 1 for residue in AMINO_ACIDS) or np.isnan(values).any():
        cause = f"the matrix of {name!r} needs a full row for each of 20 residues"
        raise table.error(rows[0], cause)
    return values[[letters.index(residue) for residue in AMINO_ACIDS]]


def _sites(table: Table, rows: np.ndarray, places: list[int]) -> list[str]:
    """Return the eight letters of each row's cleavage site, with "-" for no residue."""
    if places:
        columns = (_letters(table.text_at(place), rows) for place in places)
        return list(map("".join, zip(*columns, strict=True)))
    if cells := table.text(_SITE):
        return [_site(table, row, cells[row].upper()) for row in rows]
    if cells := table.text(_CLEAVED):
        return [f"---{letter}----" for letter in _letters(cells, rows)]
    raise lacking(table, "the table needs the columns P4 to P4', or a column 'site'")


def _site(table: Table, row: int, written: str) -> str:
    if parts := re.fullmatch(r"([A-Z-]*)[|./+*\u2193\u2020]([A-Z-]*)", written):
        before, after = parts.groups()
        return before[-4:].rjust(4, "-") + after[:4].ljust(4, "-")
    if len(written) != 8:
        raise table.error(row, f"{written[:30]!r} is no site: give eight residues, or AAPK|SG")
    return written
