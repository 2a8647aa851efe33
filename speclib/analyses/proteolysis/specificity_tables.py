"""Peptidases' specificities: matrices of residues by position, or lists of cleavage sites."""

import difflib
import logging
import re
from collections.abc import Sequence

import numpy as np

from speclib.analyses.proteolysis import specificity
from speclib.analyses.proteolysis.specificity import POSITIONS
from speclib.chemistry.enzymes import ENZYMES
from speclib.chemistry.residues import AMINO_ACIDS
from speclib.errors import InputError, SettingError
from speclib.ingest.files.source import Source
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table, read_table

log = logging.getLogger("speclib")

_ID = Column("merops_id", "proteasemerops merops code id", False)
_NAME = Column("peptidase", "name protease proteasename peptidasename enzyme", False)
_RESIDUE = Column("residue", "aminoacid aa", False)
_SITE = Column("site", "cleavagesite window cleavagewindow", False)
_CLEAVED, _SITES = Column("cleaved_residue", "", False), Column("n_sites", "", False)
_LONG_NAMES = "ALA CYS ASP GLU PHE GLY HIS ILE LYS LEU MET ASN PRO GLN ARG SER THR VAL TRP TYR"
_LETTERS = dict(zip(_LONG_NAMES.split(), AMINO_ACIDS, strict=True))
_FEW = 20  # sites


def read_specificities(names: Sequence[str], source: Source | None) -> np.ndarray:
    """[peptidase, residue, position]. A name that the table lacks may be one of the enzymes."""
    columns = (_ID, _NAME, _RESIDUE, _SITE, _CLEAVED, Column("P2", "sitep2 p2p sitep2prime", False))
    table = None if source is None else read_table(source, columns)
    if table:
        table.refuse_overfull()
    keys = [np.char.lower(cells) for c in (_ID, _NAME) if table and (cells := table.text(c))]
    matrices = []
    for name in names:
        rows = np.flatnonzero(np.any([key == name.lower() for key in keys], axis=0))
        if table and (len(rows) or (not keys and len(names) == 1)):
            matrices.append(_matrix(table, rows if keys else np.arange(len(table)), name))
        elif name.lower() in ENZYMES:
            matrices.append(specificity.of_rule(ENZYMES[name.lower()]))
            if source:
                log.warning("%s has no %r, so the built-in rule stands in.", source.path, name)
        else:
            raise SettingError(_unknown(name, {str(x) for key in keys for x in key}))
    return np.array(matrices)


def _unknown(name: str, known: set[str]) -> str:
    near = difflib.get_close_matches(name.lower(), sorted(known), 4)
    hint = f"The table has {'; '.join(near)}." if near else "For others, give --specificities."
    return f"the peptidase {name!r} is not known. Built in are {', '.join(ENZYMES)}. {hint}"


def _matrix(table: Table, rows: np.ndarray, name: str) -> np.ndarray:
    if len(ids := set(np.array(table.text(_ID) or [""] * len(table))[rows])) > 1:
        raise SettingError(
            f"{name!r} names several peptidases. Give one of {', '.join(sorted(ids))}."
        )
    places = _positions(table)
    if table.text(_RESIDUE) and places:
        values = _values(table, rows, places, name)
        sites, logs = table.values(_SITES)[rows[0]], (values < 0).any()
        matrix = (
            specificity.of_odds(2 ** values.clip(max=50)) if logs else specificity.of_counts(values)
        )
    else:
        counts = specificity.count_sites(_sites(table, rows, places))
        sites, matrix = counts.sum(axis=0).max(), specificity.of_counts(counts)
    if not sites:
        raise InputError(table.source.path, f"no site of {name!r} names a residue")
    if sites < _FEW:
        log.warning("The specificity of %s rests on only %d sites.", name, sites)
    return matrix


def _positions(table: Table) -> list[int]:
    """The columns P4 to P4'. To a `Column`, P1 and P1' would be one name."""
    plain = (re.sub(r"SITE|[\s_]", "", heading.upper()) for heading in table.header)
    names = [re.sub(r"(?<=\d)(P|PRIME|[\u2019\u2032`])$", "'", heading) for heading in plain]
    return [names.index(x) for x in POSITIONS] if set(POSITIONS) <= set(names) else []


def _letters(cells: Sequence[str], rows: np.ndarray) -> list[str]:
    written = (cells[row].upper() for row in rows)
    return [x if len(x) == 1 else _LETTERS.get(x, "-") for x in written]


def _values(table: Table, rows: np.ndarray, places: list[int], name: str) -> np.ndarray:
    letters, values = _letters(table.text(_RESIDUE), rows), table.checked(*places).T[rows]
    if any(letters.count(x) != 1 for x in AMINO_ACIDS) or np.isnan(values).any():
        raise table.error(
            rows[0], f"the matrix of {name!r} needs a full row for each of 20 residues"
        )
    return values[[letters.index(x) for x in AMINO_ACIDS]]


def _sites(table: Table, rows: np.ndarray, places: list[int]) -> list[str]:
    if places:
        columns = (_letters(table.cells(place).to_pylist(), rows) for place in places)
        return list(map("".join, zip(*columns, strict=True)))
    if cells := table.text(_SITE):
        return [_site(table, row, cells[row].upper()) for row in rows]
    if cells := table.text(_CLEAVED):
        return [f"---{letter}----" for letter in _letters(cells, rows)]
    raise InputError(table.source.path, "the table needs the columns P4 to P4', or a column 'site'")


def _site(table: Table, row: int, written: str) -> str:
    if parts := re.fullmatch(r"([A-Z-]*)[|./+*\u2193\u2020]([A-Z-]*)", written):
        return parts[1][-4:].rjust(4, "-") + parts[2][:4].ljust(4, "-")
    if len(written) != 8:
        raise table.error(row, f"{written[:30]!r} is no site: give eight residues, or AAPK|SG")
    return written
