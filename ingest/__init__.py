"""File formats, and the jobs that build a library."""
