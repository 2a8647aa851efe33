"""The release, as packaging and job records name it."""

VERSION = "0.1.0"
