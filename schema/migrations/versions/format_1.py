"""Format 1, where the history starts. New libraries are made from `tables.py`, not from here."""

revision = "speclib_1"
down_revision = None
