"""The activity of peptidases, from the peptides that they leave (Kluge 2011, chapter 4)."""
