"""One script for each stored format. Format N has the revision `speclib_N`."""
