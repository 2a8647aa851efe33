"""Tables of peptides with their labelled standards."""

import re
from typing import NamedTuple

from speclib.chemistry.peptides import Peptide
from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import read_table

PEPTIDE = Column(
    "peptide", "sequence peptidesequence modifiedsequence proforma native light analyte"
)
_STANDARD = Column("standard", "sis heavy labelled labeled internalstandard", False)
_AMOUNT = Column("amount", "standardamount concentration conc quantity fmol pmol", False)
_ADDUCT = Column("adduct", "", False)
_ADDUCTS = {"": (), "h": (), "na": ("Cation:Na",), "k": ("Cation:K",)}
MAX_TARGETS = 500


class Target(NamedTuple):
    name: str
    standard_name: str | None
    peptide: Peptide
    standard: Peptide | None
    charge: int
    amount: float | None


def read_targets(source: Source) -> list[Target]:
    table = read_table(source, (PEPTIDE, _STANDARD, _AMOUNT, _ADDUCT))
    if not 0 < len(table) <= MAX_TARGETS:
        raise InputError(source.path, f"the table must list from 1 to {MAX_TARGETS} peptides")
    table.refuse_overfull()
    columns = (table.text(column) or [""] * len(table) for column in (PEPTIDE, _STANDARD, _ADDUCT))
    targets = []
    for row, cells in enumerate(zip(*columns, table.values(_AMOUNT).tolist(), strict=True)):
        try:
            targets.append(_target(*cells))
        except ValueError as error:
            raise table.error(row, str(error)) from None
    return targets


def _target(name: str, standard: str, adduct: str, amount: float) -> Target:
    added = _ADDUCTS.get(re.sub(r"^\[?m\+|[\]+]", "", adduct.lower()))
    if added is None or amount <= 0:
        raise ValueError(
            f"the adduct {adduct!r} is not H, Na or K"
            if added is None
            else "the amount is not above 0"
        )
    native, heavy = (
        Peptide.parse(x).modified((0, mod) for mod in added) for x in (name, standard or name)
    )
    if abs(native.mz() - heavy.mz()) < 1e-6 and standard:
        raise ValueError(
            "the standard has the peptide's mass; give its label, as K[Label:13C(6)15N(2)]"
        )
    charge = re.search(r"/([1-9])$", name)
    given = amount if amount == amount else None
    return Target(
        name,
        standard or None,
        native,
        heavy if standard else None,
        int(charge[1]) if charge else 1,
        given,
    )
