"""Tandem spectra of peptides.

ions.py        a peptide's a, b and y ions, and decoy spectra
precursors.py  which spectra may be of one ion, and their clusters
shifted.py     the open search, in which fragments may shift with their precursor
"""
