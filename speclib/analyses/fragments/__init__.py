"""How peptides fragment, learned from an MS/MS library (Sniatynski 2008, chapters 3 and 4).

windows.py   the peaks around each bond's ions, and their principal components
model.py     the features of a bond, and the log odds of a peptide
scoring.py   puts those on one scale for every length, and allows for a mass shift
training.py  fits the model's weights
crf.py       the likelihood of a conditional random field, which training maximises
rows.py      reads and writes the library, and returns the rows of each command
figures.py   draws those rows
"""
