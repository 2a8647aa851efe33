"""Spectra and proteins as text."""

from collections.abc import Iterable, Iterator

from speclib.proteins.protein import Protein
from speclib.spectra.spectrum import Spectrum


def mgf(spectra: Iterable[Spectrum]) -> Iterator[str]:
    for spectrum in spectra:
        columns = [spectrum.mz] if spectrum.intensity is None else [spectrum.mz, spectrum.intensity]
        peaks = zip(*(map(repr, column.tolist()) for column in columns), strict=True)
        lines = ["BEGIN IONS", f"TITLE={spectrum.name}", *map(" ".join, peaks), "END IONS\n\n"]
        yield "\n".join(lines)


def fasta(proteins: Iterable[Protein]) -> Iterator[str]:
    for accession, description, sequence in proteins:
        lines = (sequence[start : start + 60] for start in range(0, len(sequence), 60))
        yield "\n".join([f">{accession} {description}", *lines, ""])
