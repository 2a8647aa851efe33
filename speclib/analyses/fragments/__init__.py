"""How peptides fragment, learned from an MS/MS library (Sniatynski 2008, chapters 3 and 4)."""
