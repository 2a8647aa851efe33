"""The plate report: a map of the wells, and one answer for each sample."""
