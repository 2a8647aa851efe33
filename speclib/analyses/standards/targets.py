"""Tables of peptides with their labelled standards."""

import math
import re
from typing import NamedTuple

from speclib.chemistry.peptides import Peptide
from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.tables.accounting import reading
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.peptide_columns import PEPTIDE

_STANDARD = Column(
    "standard",
    "sis heavy labelled labeled internalstandard heavypeptide heavysequence standardpeptide"
    " labelledpeptide labeledpeptide sispeptide",
    required=False,
)
_AMOUNT = Column(
    "amount",
    "standardamount concentration conc quantity spike spiked spikeamount spikedamount amountfmol"
    " amountpmol fmol pmol",
    required=False,
)
_ADDUCT = Column("adduct", "", False)
_ADDUCTS = {"": (), "h": (), "na": ("Cation:Na",), "k": ("Cation:K",)}
MAX_TARGETS = 500


class Target(NamedTuple):
    """A row of the table. The names are as it gives them, and the peptides have their adduct."""

    name: str
    standard_name: str | None
    peptide: Peptide
    standard: Peptide | None
    charge: int
    amount: float | None  # of the standard


def read_targets(source: Source) -> list[Target]:
    columns = (PEPTIDE, _STANDARD, _AMOUNT, _ADDUCT)
    with reading(source, columns, [PEPTIDE], matter=(_STANDARD, _AMOUNT)) as table:
        if not 0 < len(table) <= MAX_TARGETS:
            raise InputError(source.path, f"the table must list from 1 to {MAX_TARGETS} peptides")
        table.refuse_overfull()
        texts = [table.text(one) or [""] * len(table) for one in (PEPTIDE, _STANDARD, _ADDUCT)]
        amounts = table.values(_AMOUNT).tolist()
    targets = []
    for row, cells in enumerate(zip(*texts, amounts, strict=True)):
        try:
            targets.append(_target(*cells))
        except ValueError as error:
            raise table.error(row, str(error)) from None
    return targets


def _target(name: str, standard: str, adduct: str, amount: float) -> Target:
    """Check one row's cells. An empty amount comes as NaN."""
    added = _ADDUCTS.get(re.sub(r"^\[?m\+|[\]+]", "", adduct.lower()))  # [M+Na]+ becomes na.
    if added is None:
        raise ValueError(f"the adduct {adduct!r} is not H, Na or K")
    if amount <= 0:
        raise ValueError("the amount is not above 0")
    mods = [(0, mod) for mod in added]
    native = Peptide.parse(name).modified(mods)
    heavy = Peptide.parse(standard or name).modified(mods)
    # Both masses are computed even without a standard, so that an unknown one fails on its row.
    if abs(native.mz() - heavy.mz()) < 1e-6 and standard:
        raise ValueError(
            "the standard has the peptide's mass; give its label, as K[Label:13C(6)15N(2)]"
        )
    protons = re.search(r"/([+-]?\d+)$", name)
    charge = native.fixed_charge() + (int(protons[1]) if protons else 0)
    if protons and not 0 < charge < 100:
        raise ValueError("the charge must be from 1 to 99")
    return Target(
        name=name,
        standard_name=standard or None,
        peptide=native,
        standard=heavy if standard else None,
        charge=max(charge, 1),
        amount=None if math.isnan(amount) else amount,
    )
