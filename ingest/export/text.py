"""Spectra as MGF or MSP, proteins as FASTA, and spots as CSV. Each yields pieces of text."""

from collections.abc import Iterable, Iterator

from speclib.gels.spot import Spot
from speclib.ingest.formats.mgf import NOTE
from speclib.ingest.formats.notes import MARK, NoteWriter, encode, one_line
from speclib.proteins.protein import Protein
from speclib.spectra.spectrum import Spectrum


def mgf(spectra: Iterable[Spectrum]) -> Iterator[str]:
    notes = NoteWriter()
    for spectrum in spectra:
        lines = ["BEGIN IONS", f"TITLE={one_line(spectrum.name)}"]
        if spectrum.precursor_mz:
            lines.append(f"PEPMASS={float(spectrum.precursor_mz)}")
        if spectrum.charge:
            lines.append(f"CHARGE={abs(spectrum.charge)}{'+' if spectrum.charge > 0 else '-'}")
        if spectrum.retention_time is not None:
            lines.append(f"RTINSECONDS={float(spectrum.retention_time)}")
        if spectrum.ms_level not in (None, 2 if spectrum.precursor_mz else 1):
            lines.append(f"MSLEVEL={spectrum.ms_level}")
        if spectrum.peptide:
            lines.append(f"SEQ={one_line(spectrum.peptide)}")
        if fields := notes.fields(spectrum):
            lines.append(f"{NOTE}={encode(fields)}")
        columns = [spectrum.mz] if spectrum.intensity is None else [spectrum.mz, spectrum.intensity]
        peaks = zip(*(map(repr, column.tolist()) for column in columns), strict=True)
        yield "\n".join([*lines, *map(" ".join, peaks), "END IONS\n\n"])


def msp(spectra: Iterable[Spectrum]) -> Iterator[str]:
    notes = NoteWriter()
    for spectrum in spectra:
        note, intensity = notes.padded(spectrum)
        lines = [f"Name: {one_line(spectrum.name)}"]
        if spectrum.precursor_mz:
            lines.append(f"PrecursorMZ: {float(spectrum.precursor_mz)}")
        if spectrum.ms_level:
            lines.append(f"Spectrum_type: MS{spectrum.ms_level}")
        lines += [f"Comment: {_comment(spectrum)}", f"{MARK}: {note}"]
        points = zip(spectrum.mz.tolist(), intensity, strict=True)
        peaks = [f"{mz}\t{height}" for mz, height in points]
        if consensus := spectrum.consensus:
            # NIST's annotation is the ion, here unknown, and the replicates that have the peak.
            counted = zip(peaks, consensus.count, strict=True)
            peaks = [f'{peak}\t"? {count}/{consensus.size}"' for peak, count in counted]
        yield "\n".join([*lines, f"Num Peaks: {len(peaks)}", *peaks, "\n"])


def _comment(spectrum: Spectrum) -> str:
    consensus = spectrum.consensus
    words = (
        ["Spec=Consensus", f"Nreps={consensus.size}/{consensus.size}"]
        if consensus
        else ["Spec=Single"]
    )
    if spectrum.precursor_mz:
        words.append(f"Parent={float(spectrum.precursor_mz)}")
    if spectrum.charge:
        words.append(f"Charge={spectrum.charge}")
    if spectrum.retention_time is not None:
        words.append(f"RetentionTime={float(spectrum.retention_time)}")
    return " ".join(words)


def fasta(proteins: Iterable[Protein]) -> Iterator[str]:
    for accession, description, sequence in proteins:
        lines = (sequence[start : start + 60] for start in range(0, len(sequence), 60))
        yield "\n".join([f">{accession} {description}", *lines, ""])


def spots(rows: Iterable[Spot]) -> Iterator[str]:
    """Write simulated spots. Cells are not quoted, because their names need no quotes."""
    for row in [Spot._fields, *rows]:
        yield ",".join("" if cell is None else str(cell) for cell in row) + "\n"
