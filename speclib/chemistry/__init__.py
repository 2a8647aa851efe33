"""Enzymes and modifications, as users name them."""
