"""Spectral libraries for MALDI fingerprints."""

from pathlib import Path

# In a checkout, schema/, ingest/ and search/ lie beside this folder instead of inside it.
if not (Path(__file__).parent / "schema").is_dir():
    __path__.append(str(Path(__file__).parent.parent))
