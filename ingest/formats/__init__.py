"""A module for each format of spectra or sequences, and the parts that they share."""
