"""Many proteins in a few flat arrays, which take little memory and can be mapped from a file."""

import hashlib
import mmap
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from speclib.proteins.digest import Residues
from speclib.proteins.organisms import Organism, organism_of
from speclib.proteins.protein import Protein, distinct

_CHUNK = 500_000  # residues that are worked on at once


@dataclass(frozen=True, eq=False)
class Database:
    """Distinct proteins, in the order that `distinct` gives them."""

    text: np.ndarray  # UTF-8
    edges: np.ndarray  # [protein]: where its three fields start in the text, and where it ends
    kda: np.ndarray
    organism: np.ndarray  # each protein's place in `organisms`
    organisms: list[Organism]
    checksum: str  # equal only for databases with the same sequences in the same order

    @classmethod
    def of(cls, proteins: Iterable[Protein]) -> "Database":
        text, edges = bytearray(), array("q")
        organisms: dict[Organism, int] = {}
        organism = array("i")
        checksum = hashlib.sha256()
        entries = distinct(proteins)
        for protein in entries:
            edges.append(len(text))
            for field in protein:
                text += field.encode()
                edges.append(len(text))
            organism.append(organisms.setdefault(organism_of(protein), len(organisms)))
            checksum.update(f"{protein.sequence} ".encode())
        lengths = np.array([len(protein.sequence) for protein in entries], dtype=np.int64)
        return cls(
            text=np.frombuffer(text, np.uint8),
            edges=np.array(edges).reshape(-1, 4),
            kda=np.concatenate([_kda(entries[span]) for span in _spans(lengths)]),
            organism=np.array(organism),
            organisms=list(organisms),
            checksum=checksum.hexdigest(),
        )

    def __len__(self) -> int:
        return len(self.edges)

    def __getitem__(self, number: int) -> Protein:
        first, second, third, end = self.edges[number].tolist()
        text = self.text.data
        return Protein(
            str(text[first:second], "utf-8"),
            str(text[second:third], "utf-8"),
            str(text[third:end], "utf-8"),
        )

    def __iter__(self) -> Iterator[Protein]:
        return chain.from_iterable(self.chunks())

    @cached_property
    def lengths(self) -> np.ndarray:
        return self.edges[:, 3] - self.edges[:, 2]

    def chunks(self) -> Iterator[list[Protein]]:
        """Yield the proteins in order, a few at a time. There is always at least one chunk."""
        for span in _spans(self.lengths):
            yield [self[number] for number in range(span.start, span.stop)]
            # Mapped text that was read would stay in memory. It is read again if it is needed.
            if isinstance(self.text.base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
                self.text.base.madvise(mmap.MADV_DONTNEED)

    def keep(self, chosen: np.ndarray) -> "Database":
        """Return the proteins that are marked. Their text is not copied."""
        if chosen.all():
            return self
        checksum = hashlib.sha256(self.checksum.encode() + chosen.tobytes()).hexdigest()
        edges, kda, organism = self.edges[chosen], self.kda[chosen], self.organism[chosen]
        return Database(self.text, edges, kda, organism, self.organisms, checksum)


def _spans(lengths: np.ndarray) -> list[slice]:
    """Split proteins of these lengths into runs of about a chunk."""
    stops = [*(np.flatnonzero(np.diff(np.cumsum(lengths) // _CHUNK)) + 1).tolist(), len(lengths)]
    return list(map(slice, [0, *stops], stops))


def _kda(proteins: list[Protein]) -> np.ndarray:
    residues = Residues(proteins)
    return residues.masses(residues.starts[:-1], residues.starts[1:] - 1) / 1000
