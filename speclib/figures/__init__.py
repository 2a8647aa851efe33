"""Figures, as plotly objects: one function serves a file, a page and a notebook."""
