"""Mass shifts, found by correlating a spectrum with itself (Sniatynski 2008, chapter 2).

api.py      the public function, which chooses the kind of rows
rows.py     the rows of each kind: strongest shifts, series, convolution map and chromatogram
results.py  the records that hold those rows, and the panels of their figures
series.py   the paper's correlation, on a grid
pairs.py    the same correlation on pairs of peaks
tally.py    sums those pairs by shift, and finds the strongest shifts
sites.py    the ions that carry a shift, and so its place in a peptide
names.py    the mass differences that have a name
figures.py  draws the rows
"""
