"""One entry of a sequence database."""

from typing import NamedTuple


class Protein(NamedTuple):
    accession: str
    description: str
    sequence: str  # the letters A to Z only
