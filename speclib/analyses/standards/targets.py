"""Tables of peptides with their labelled standards."""

import math
import re
from typing import NamedTuple

from speclib.analyses.standards.amounts import read_amounts
from speclib.analyses.standards.ions import Ion
from speclib.analyses.standards.labels import read_purity, with_named_labels
from speclib.chemistry.isotopes import labels_of
from speclib.chemistry.peptides import Peptide
from speclib.errors import InputError, SettingError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import warn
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
_PURITY = Column(
    "purity",
    "isotopicpurity isotopepurity labelpurity enrichment isotopicenrichment isotopeenrichment"
    " labelenrichment atom atompercent incorporation standardpurity puritypercent",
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
    purities: dict[Peptide, float]  # of those of the two whose label's purity is given


def read_targets(source: Source, purity: float | str | None = None) -> list[Target]:
    """Read the table. `purity` is that of the labels for which it gives none."""
    try:
        usual = read_purity(purity)
    except ValueError as error:
        raise SettingError(str(error)) from None
    worded = (PEPTIDE, _STANDARD, _ADDUCT, _PURITY)
    columns = (*worded, _AMOUNT)
    with reading(source, columns, [PEPTIDE], matter=(_STANDARD, _AMOUNT)) as table:
        if not 0 < len(table) <= MAX_TARGETS:
            raise InputError(source.path, f"the table must list from 1 to {MAX_TARGETS} peptides")
        table.refuse_overfull()
        texts = [table.text(one) or [""] * len(table) for one in worded]
        amounts = read_amounts(table, table.text(_AMOUNT) or [""] * len(table)).tolist()
    targets = []
    given: dict[Peptide, float] = {}
    for row, (name, standard, adduct, written) in enumerate(zip(*texts, strict=True)):
        try:
            targets.append(_target(name, standard, adduct, amounts[row]))
            stated = read_purity(written)
        except ValueError as error:
            raise table.error(row, str(error)) from None
        labelled = _labelled(targets[-1])
        if stated and labelled and given.setdefault(labelled[0], stated) != stated:
            raise table.error(row, f"{labelled[0]} has another purity above")
        if standard and not labelled and (stated or usual or 1) < 1:
            cause = f"the purity is not used: {standard} has no label whose atoms are known"
            warn(source, f"{cause}. Name them, as K[Label:13C(6)15N(2)]", int(table.lines[row]))
    for target in targets:
        for peptide in _labelled(target):
            if known := given.get(peptide, usual):
                target.purities[peptide] = known
    return targets


def _labelled(target: Target) -> list[Peptide]:
    """Return those of the standard and the peptide that have heavy isotopes."""
    both = filter(None, (target.standard, target.peptide))
    return [peptide for peptide in both if labels_of(peptide.composition())]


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
    if standard:
        native, heavy = with_named_labels(native, heavy), with_named_labels(heavy, native)
    Ion.of(heavy)  # A peptide that is too heavy fails on its row too.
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
        purities={},
    )
