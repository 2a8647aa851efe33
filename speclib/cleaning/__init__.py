"""Calibration and noise removal. Both annotate the peaks as read, and delete nothing."""
