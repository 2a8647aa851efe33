"""Reports on what a library holds: its peptides, its gels and its stored analyses."""
