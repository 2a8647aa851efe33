"""Damage a valid input of every format, and check that each ends in spectra or an InputError.

Run it as `python -m benchmarks.fuzz [INPUTS FOR EACH FORMAT] [SEED]`.
"""

import bz2
import gzip
import io
import logging
import lzma
import random
import re
import resource
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple
from zipfile import ZIP_BZIP2, ZIP_LZMA

from benchmarks import samples
from benchmarks.samples import Files, tarred, zipped
from speclib import InputError, Spectrum
from speclib.ingest.files.folders import find_among
from speclib.ingest.files.source import Source
from speclib.ingest.reader import read_found

_NUMBER = re.compile(rb"[0-9]+(?:\.[0-9]+)?")
_NUMBERS = [
    *b"0 -1 1e308 1e999 1e-320 nan inf 4294967296 4999999 1,5 1.2.3 0x10 1_0".split(),
    *(b"", b"9" * 20, b"9" * 5000, "²".encode(), "٣".encode()),
]
_MARKS = [bytes([byte]) for byte in b"\0\n\r\t \"',;:=<>/#[]{}(|\\\xff"]


class Format(NamedTuple):
    """Valid files, and how they are packed into the input."""

    files: Files
    pack: Callable[[Files], Files] = dict


def formats() -> dict[str, Format]:
    plain = samples.plain_samples()
    mixed = plain["imzML"] | plain["Bruker"] | plain["a.mgf"]

    def packed(name: str, files: Files, pack: Callable[[Files], bytes]) -> Format:
        return Format(files, lambda damaged: {name: pack(damaged)})

    def compressed(name: str, compress: Callable[[bytes], bytes]) -> Format:
        return packed(name, plain["a.mgf"], lambda files: compress(files["a.mgf"]))

    return {name: Format(files) for name, files in plain.items()} | {
        "xlsx": packed("a.xlsx", samples.workbook_parts(), zipped),
        "btmsp": packed("a.btmsp", samples.btmsp_parts("a", "b"), zipped),
        "zip": packed("a.zip", mixed, zipped),
        "zip with bzip2": packed("a.zip", plain["a.mgf"], partial(zipped, method=ZIP_BZIP2)),
        "zip with LZMA": packed("a.zip", plain["a.mgf"], partial(zipped, method=ZIP_LZMA)),
        "tar": packed("a.tar", mixed, tarred),
        "gzip": compressed("a.mgf.gz", partial(gzip.compress, mtime=0)),
        "bzip2": compressed("a.mgf.bz2", bz2.compress),
        "xz": compressed("a.mgf.xz", partial(lzma.compress, preset=0)),
    }


def damaged_inputs(valid: Format, count: int, seed: int) -> Iterator[Files]:
    """Yield inputs that are damaged before packing, which no checksum shows, or else after it."""
    chance = random.Random(seed)
    for _ in range(count):
        if chance.random() < 0.5:
            yield valid.pack(_damage_one(valid.files, chance))
        else:
            yield _damage_one(valid.pack(valid.files), chance)


def outcomes(files: Files) -> list[Spectrum | InputError]:
    """Return the spectra and the errors that the files give. Anything that is raised is a fault."""
    sources = {
        name: Source(name, len(content), partial(io.BytesIO, content))
        for name, content in files.items()
    }
    errors: list[InputError] = []
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)  # NumPy's would reach the user's screen
        return [*read_found(find_among(sources), errors.append, None), *errors]


def _damage_one(files: Files, chance: random.Random) -> Files:
    name = chance.choice(list(files))
    content = files[name]
    for _ in range(chance.choice((1, 1, 2, 5))):
        content = _damage(content, chance)
    return files | {name: content}


def _damage(content: bytes, chance: random.Random) -> bytes:
    """Replace a number, or cut, overwrite, drop, repeat or insert some bytes."""
    numbers = list(_NUMBER.finditer(content))
    if numbers and chance.random() < 0.3:
        start, stop = chance.choice(numbers).span()
        return content[:start] + chance.choice(_NUMBERS) + content[stop:]
    start = chance.randint(0, len(content))
    length = chance.choice((1, 1, 2, 4, 8, 40))
    before, piece, after = content[:start], content[start:][:length], content[start + length :]
    return before + chance.choice(
        [
            b"",
            after,
            chance.randbytes(length) + after,
            chance.choice((b"\0", b"\xff", b"\x7f")) * length + after,
            piece * chance.choice((2, 3000)) + after,
            chance.choice(_MARKS) * chance.choice((1, 1, 1, 20_000)) + piece + after,
        ]
    )


def main(count: int = 1000, seed: int = 1) -> int:
    """Print each format's faults and slowest input, and return the number of faults."""
    logging.disable()
    total = 0
    for name, valid in formats().items():
        outcomes(valid.pack(valid.files))  # loads the libraries, which is not timed
        faults = 0
        slowest = (0.0, 0)
        for number, files in enumerate(damaged_inputs(valid, count, seed)):
            started = time.process_time()
            try:
                assert outcomes(files), "neither a spectrum nor an error"
            except Exception:
                faults += 1
                print(f"{name}, input {number}: {traceback.format_exc(-4)}")
            slowest = max(slowest, (time.process_time() - started, number))
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
        took = f"slowest {slowest[0]:.2f} s (input {slowest[1]})"
        print(f"{name}: {faults} faults, {took}, peak memory so far {megabytes} MB", flush=True)
        total += faults
    return total


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])) > 0)
