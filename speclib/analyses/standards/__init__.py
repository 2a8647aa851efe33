"""Peptides quantified against isotope standards (Spainhour 2014).

api.py             the public function
targets.py         reads the table of peptides and their standards
labels.py          reads a label's purity, and recognises a label by its mass
samples.py         reads the table of replicate spots and known amounts
rows.py            returns a row for each peptide in each spectrum, and gathers the samples
windows.py         cuts a spectrum into windows
mixture.py         fits one window: it chooses a model, and finds its errors
model.py           that model's parameters, and the steps that improve them
ions.py            an ion's isotope peaks, at any purity of its label
peaks.py           the shape of a peak
estimators.py      the paper's other ways to an area
covariance.py      the noise of a fit
background.py      the chemical background around a window
ratios.py          areas and ratios with their intervals
flags.py           the reasons to doubt them
curve.py           the calibration line, its limits, and amounts read off it
series.py          the rows of samples and of curves
figures.py         draws the fits and the intervals
series_figures.py  draws replicate spots and curves
simulation.py      the paper's simulated spectra, and replicate spots
"""
