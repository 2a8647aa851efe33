"""Identifying spectra: against a library, or against protein sequences."""
