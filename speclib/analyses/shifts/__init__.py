"""Mass shifts, found by correlating a spectrum with itself (Sniatynski 2008, chapter 2)."""
