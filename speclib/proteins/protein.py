"""One entry of a sequence database, and the accessions that keep entries apart."""

import hashlib
import logging
from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

_MOST_WORDS = 8  # that an accession takes from the description


class Protein(NamedTuple):
    accession: str
    description: str
    sequence: str  # the letters A to Z only


def distinct(proteins: Iterable[Protein]) -> list[Protein]:
    """Return each protein once, with an accession of its own, whatever the order of the files.

    Ties in a search go by the order of this list, so those with a description come first.
    """
    once: list[Protein] = []
    renamed: list[Protein] = []
    for _, entries in groupby(sorted(proteins), attrgetter("accession")):
        namesakes = list(dict.fromkeys(entries))
        if all(entry.sequence == namesakes[0].sequence for entry in namesakes):
            once.append(namesakes[-1])
        else:
            renamed += told_apart(namesakes)
    if renamed:
        logging.getLogger("speclib").warning(
            "Different sequences have headers with the same first word, so %s proteins get a"
            " longer accession, such as %r.",
            f"{len(renamed):,}",
            renamed[-1].accession,
        )
    return sorted(once + renamed, key=lambda protein: (not protein.description, protein.accession))


def told_apart(namesakes: list[Protein]) -> list[Protein]:
    """Lengthen a shared accession by the fewest words of each description that no other has.

    Where the first words do not differ, a checksum of the entry serves. A header's own accession
    has no space in it, so it never equals one of these.
    """
    words = [tuple(entry.description.split()[:_MOST_WORDS]) for entry in namesakes]
    endings: dict[int, str] = {}
    for count in range(1, _MOST_WORDS + 1):
        starts = {i: own[:count] for i, own in enumerate(words) if i not in endings}
        uses = Counter(starts.values())
        endings |= {i: " ".join(start) for i, start in starts.items() if uses[start] == 1}
    return [
        entry._replace(accession=f"{entry.accession} {endings.get(i) or _checksum(entry)}")
        for i, entry in enumerate(namesakes)
    ]


def _checksum(protein: Protein) -> str:
    return "#" + hashlib.sha256(" ".join(protein).encode()).hexdigest()[:12]
