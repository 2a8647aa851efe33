"""One entry of a sequence database."""

from collections.abc import Iterable
from typing import NamedTuple


class Protein(NamedTuple):
    accession: str
    description: str
    sequence: str  # the letters A to Z only


def distinct(proteins: Iterable[Protein]) -> list[Protein]:
    """Each accession and sequence once, in an order that does not depend on that of the files.

    Ties in a search go by this order, so those with a description come first.
    """
    once = {(entry.accession, entry.sequence): entry for entry in sorted(proteins)}.values()
    return sorted(once, key=lambda protein: not protein.description)
