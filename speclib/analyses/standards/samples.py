"""The table that says which spectra are spots of one sample, and which amounts are known."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from speclib.analyses.standards.amounts import read_amounts
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote
from speclib.ingest.sheets.cells import filled_cells, warn_of_spellings
from speclib.ingest.sheets.names import TableNames, check_matches
from speclib.ingest.sheets.places import Named
from speclib.ingest.tables.accounting import reading
from speclib.ingest.tables.label_columns import SAMPLE, SPECTRUM, SPECTRUM_BESIDE_SAMPLE
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.peptide_columns import PEPTIDE
from speclib.ingest.tables.table import Table

_SAMPLE = Column("sample", f"{SAMPLE.synonyms} replicateof replicategroup level", required=False)
_PEPTIDE = PEPTIDE._replace(required=False)
_AMOUNT = Column(
    "amount",
    "knownamount known nominal concentration conc knownconcentration nominalamount"
    " nominalconcentration analyteconcentration expected expectedamount quantity spiked spike"
    " amountfmol amountpmol fmol pmol",
    required=False,
)
_TYPE = Column("type", "sampletype role kind", required=False)
_TYPES = {
    **dict.fromkeys(("calibrator", "calibrant", "calibration", "cal", "standard", "std"), "known"),
    **dict.fromkeys(("blank", "blk", "zero", "doubleblank", "solvent"), "blank"),
    **dict.fromkeys(("qc", "qualitycontrol"), "qc"),
    **dict.fromkeys(("unknown", "unk", "sample"), "unknown"),
}


class Known(NamedTuple):
    amount: float
    is_control: bool  # A quality control is read off the curve, and has no part in fitting it.


class _Row(NamedTuple):
    name: str  # of a spectrum, a file or a folder
    sample: str
    peptide: str  # empty for all
    known: Known | None


class SampleTable:
    """A table of `spectrum`, with any of `sample`, `amount`, `peptide` and `type`."""

    def __init__(self, source: Source, peptides: Collection[str]) -> None:
        self.path = source.path
        self._samples: dict[str, str] = {}  # by the name of a row
        self._known: dict[tuple[str, str], Known] = {}  # by sample and peptide
        columns = (SPECTRUM, _SAMPLE, _AMOUNT, _PEPTIDE, _TYPE)
        with reading(source, columns, [SPECTRUM], matter=(_SAMPLE, _AMOUNT)) as table:
            table.refuse_overfull()
            for place, row in enumerate(_rows(table)):
                try:
                    self._add(row, peptides)
                except ValueError as error:
                    raise table.error(place, str(error)) from None
        warn_of_spellings("Samples", self._samples.values(), set(self._samples.values()))

    def _add(self, row: _Row, peptides: Collection[str]) -> None:
        if not row.name:
            raise ValueError("the row names no spectrum")
        if row.peptide and row.peptide not in peptides:
            raise ValueError(f"{quote(row.peptide)} is not in the table of peptides, as spelled")
        if (earlier := self._samples.setdefault(row.name, row.sample)) != row.sample:
            raise ValueError(f"{quote(row.name)} is already a spot of {quote(earlier)}")
        if row.known and self._known.setdefault((row.sample, row.peptide), row.known) != row.known:
            raise ValueError(
                f"the sample {quote(row.sample)} has another amount or type above; spots of "
                "different amounts need different samples"
            )

    def known(self, sample: str, peptide: str) -> Known | None:
        return self._known.get((sample, peptide)) or self._known.get((sample, ""))

    def samples_of(self, spectra: Sequence[Named]) -> list[str | None]:
        """Return each spectrum's sample, or None if no row names it."""
        names = TableNames(self.path, self._samples, spectra)
        matches = names.best(self._samples)
        inputs = f"the inputs, such as {spectra[0].name!r}"
        check_matches(self.path, self._samples, names.fitting | names.left_out, inputs)
        if rest := [one.name for one, match in zip(spectra, matches, strict=True) if not match]:
            message = "%s: spectra that no row names, and that count as unknowns: %d, such as %r"
            logging.getLogger("speclib").warning(message, self.path, len(rest), rest[0])
        return [self._samples[match.name] if match else None for match in matches]


def _rows(table: Table) -> list[_Row]:
    """Return the rows. Where they name no sample, those with the same known amounts are one."""
    named_by = SPECTRUM_BESIDE_SAMPLE if SPECTRUM_BESIDE_SAMPLE.find(table.header) else SPECTRUM
    names = table.text(named_by)
    samples, peptides, amounts, types = (
        _cells(table, column) for column in (_SAMPLE, _PEPTIDE, _AMOUNT, _TYPE)
    )
    known = _known(table, amounts, types)
    levels: dict[str, dict[str, Known]] = defaultdict(dict)
    for name, peptide, one in zip(names, peptides, known, strict=True):
        if one:
            levels[name][peptide] = one
    stated = {name: sample for name, sample in zip(names, samples, strict=True) if sample}
    return [
        _Row(name, sample or stated.get(name) or _level_name(levels[name]) or name, peptide, one)
        for name, sample, peptide, one in zip(names, samples, peptides, known, strict=True)
    ]


def _cells(table: Table, column: Column) -> list[str]:
    table.text(column)  # This notes that the column is used.
    return filled_cells(table, table.position(column))


def _level_name(known: dict[str, Known]) -> str:
    """Return a name such as "level 5", or "" if no amount is known."""
    if not known:
        return ""
    if not any(one.amount or one.is_control for one in known.values()):
        return "blank"
    amounts = "/".join(f"{known[peptide].amount:.12g}" for peptide in sorted(known))
    return f"{'QC' if any(one.is_control for one in known.values()) else 'level'} {amounts}"


def _known(table: Table, cells: list[str], types: list[str]) -> list[Known | None]:
    """Return what each row's amount and type say. The word "blank" may stand for 0 in either."""
    roles = [_role(cell) for cell in cells]
    numbers = ["" if role else cell for cell, role in zip(cells, roles, strict=True)]
    known: list[Known | None] = []
    for row, amount in enumerate(read_amounts(table, numbers).tolist()):
        role = _role(types[row]) if types[row] else roles[row] or ""
        if role is None:
            cause = f"the type {quote(types[row])} is not calibrator, blank, QC or unknown"
            raise table.error(row, cause)
        if amount < 0:
            raise table.error(row, "the amount is below 0")
        if role == "blank" and amount > 0:
            raise table.error(row, "a blank has an amount above 0")
        if role in ("known", "qc") and np.isnan(amount):
            raise table.error(row, "a calibrator or a QC needs its amount")
        amount = 0.0 if role == "blank" else amount
        known.append(None if role == "unknown" or np.isnan(amount) else Known(amount, role == "qc"))
    return known


def _role(cell: str) -> str | None:
    return _TYPES.get(re.sub(r"[\s_.-]", "", cell.lower()).removesuffix("s"))
