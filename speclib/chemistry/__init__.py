"""Residues, enzymes and modifications."""
