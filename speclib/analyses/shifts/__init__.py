"""Mass shifts, found by correlating a spectrum with itself (Sniatynski 2008, chapter 2).

api.py         the public function, which chooses the kind of rows
reading.py     from spectra and libraries to peaks
rows.py        the rows for unknown shifts: the strongest ones, and the series
maps.py        the rows for a given shift: its convolution map, its site and its chromatogram
results.py     the records that hold those rows, and the panels of their figures
series.py      the paper's correlation, on a grid
pairs.py       the same correlation on pairs of peaks
tally.py       sums those pairs by shift, and finds the strongest shifts
decoys.py      the test of a shift against decoy shifts
recurrence.py  that test's evidence from pairs of peaks
evidence.py    that test's evidence from a peptide's ions
precursor.py   whether the precursor has the shift
sites.py       whether a peptide carries the shift, and on which residue
annotation.py  the names of the ions that carry it
names.py       the mass differences that have a name, and their residues
figures.py     draws the rows
"""
