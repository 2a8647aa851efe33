"""The jobs that make a library. Each works on an open store, and leaves a record."""
