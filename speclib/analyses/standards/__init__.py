"""Peptides quantified against isotope standards (Spainhour 2014).

api.py         the public function
targets.py     reads the table of peptides and their standards
rows.py        cuts each spectrum into windows, and returns a row for each peptide
mixture.py     fits the overlapping isotope patterns in one window
covariance.py  the uncertainty of that fit
ratios.py      areas and ratios with their intervals, and the reasons to doubt them
figures.py     draws the fits and the intervals
simulation.py  the paper's simulated spectra
"""
