"""Spectral libraries for MALDI fingerprints."""

from pathlib import Path

from speclib.caches import place_kernels as _place_kernels

# In a checkout, schema/, ingest/ and search/ lie beside this folder instead of inside it.
if not (Path(__file__).parent / "schema").is_dir():
    __path__.append(str(Path(__file__).parent.parent))
_place_kernels()  # before any kernel is defined

from speclib import analyses
from speclib.errors import InputError, SpeclibError
from speclib.library import Library, inspect, markers, peaks, pmf, read
from speclib.spectra.spectrum import Spectrum
from speclib.version import VERSION as __version__

__all__ = [
    "InputError",
    "Library",
    "SpeclibError",
    "Spectrum",
    "__version__",
    "analyses",
    "inspect",
    "markers",
    "peaks",
    "pmf",
    "read",
]
