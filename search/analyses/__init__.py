"""Further analyses, as rows: what the command line, Python and the server all call."""
