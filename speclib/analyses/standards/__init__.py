"""Peptides quantified against isotope standards (Spainhour 2014)."""
