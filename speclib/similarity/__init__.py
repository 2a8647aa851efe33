"""Measures of similarity, and the inverted index that finds the most similar spectra."""
