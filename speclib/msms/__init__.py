"""Tandem spectra of peptides: their ions, their search, and how they fragment."""
