"""Features in LC-MS runs, their alignment, and markers (Kluge 2011, chapters 2 and 3)."""
