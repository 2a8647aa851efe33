"""Protein sequences, their digests, and peptide mass fingerprinting."""
