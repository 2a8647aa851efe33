"""The activity of peptidases, from the intensities of peptides (Kluge 2011, chapter 4)."""
