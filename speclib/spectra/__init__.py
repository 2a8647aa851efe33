"""Spectra, batches of peak lists, and mass tolerances."""
