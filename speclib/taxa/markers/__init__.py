"""Name a bone's taxon by its collagen markers, without reference spectra.

`panel.py` holds the taxa and their markers, from a table or, by `sequences.py`, from collagen.
`matching.py` weighs a spectrum's evidence for each peptide, `relatives.py` models the taxa that
the panel lacks, and `assignment.py` gives the answer. `deamidation.py` reads raw profiles.
"""
