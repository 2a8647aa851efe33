"""Clusters of spectra, and their consensus. A spectrum in no cluster has the number -1."""
