"""The column of peptides, in the tables that analyses read."""

from speclib.ingest.tables.layout import Column

PEPTIDE = Column(
    "peptide",
    "sequence peptidesequence modifiedsequence proforma native light analyte"
    " nativepeptide lightpeptide lightsequence",
)
