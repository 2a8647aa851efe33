"""Writers of standard formats."""
