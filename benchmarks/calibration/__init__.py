"""Whether q-values, flags and intervals mean what they say. Each analysis has a file here."""
