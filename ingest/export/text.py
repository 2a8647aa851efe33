"""Spectra as MGF or MSP, proteins as FASTA, and spots as CSV. Each yields pieces of text."""

import logging
import re
from collections.abc import Iterable, Iterator

from speclib.chemistry.peptides import as_peptide
from speclib.gels.spot import Spot
from speclib.ingest.export.nist import ion_mass, nist_ion
from speclib.ingest.formats.mgf import NOTE
from speclib.ingest.formats.notes import MARK, NoteWriter, encode, one_line
from speclib.proteins.protein import Protein
from speclib.spectra.spectrum import Spectrum

log = logging.getLogger("speclib")
_IN_MZSPECLIB = "Peptides that %s: %d. Other programs read them whole only from mzSpecLib."


def mgf(spectra: Iterable[Spectrum]) -> Iterator[str]:
    notes = NoteWriter()
    for spectrum in spectra:
        lines = ["BEGIN IONS", f"TITLE={one_line(spectrum.name)}"]
        if spectrum.precursor_mz:
            lines.append(f"PEPMASS={float(spectrum.precursor_mz)}")
        # Mascot has no IONMODE, so only the survey scans of a run get it: they have no charge.
        if spectrum.polarity and spectrum.retention_time is not None and not spectrum.precursor_mz:
            lines.append(f"IONMODE={spectrum.polarity}")
        if spectrum.charge:
            lines.append(f"CHARGE={abs(spectrum.charge)}{'+' if spectrum.charge > 0 else '-'}")
        if spectrum.retention_time is not None:
            lines.append(f"RTINSECONDS={float(spectrum.retention_time)}")
        if spectrum.ms_level not in (None, 2 if spectrum.precursor_mz else 1):
            lines.append(f"MSLEVEL={spectrum.ms_level}")
        if spectrum.peptide:
            lines.append(f"SEQ={one_line(spectrum.peptide)}")
        fields = notes.fields(spectrum)
        # Without a note, CHARGE=1- and no precursor would have the masses converted when read.
        if fields or (spectrum.charge == -1 and not spectrum.precursor_mz):
            lines.append(f"{NOTE}={encode(fields)}")
        columns = [spectrum.mz] if spectrum.intensity is None else [spectrum.mz, spectrum.intensity]
        peaks = zip(*(map(repr, column.tolist()) for column in columns), strict=True)
        yield "\n".join([*lines, *map(" ".join, peaks), "END IONS\n\n"])


def msp(spectra: Iterable[Spectrum]) -> Iterator[str]:
    notes = NoteWriter()
    unnamed = crowded = 0
    for spectrum in spectra:
        peptide = as_peptide(spectrum.peptide)
        ion = nist_ion(peptide, spectrum.charge) if peptide else None
        unnamed += bool(spectrum.peptide and not ion)
        crowded += bool(ion and ion.crowded)
        name = ion.name if ion else _unlike_an_ion(spectrum)
        note, intensity = notes.padded(spectrum, name)
        lines = [f"Name: {name or one_line(spectrum.name)}"]
        comment = [_comment(spectrum), *(ion.comment if ion else ())]
        if peptide:
            lines.append(f"MW: {ion_mass(peptide, spectrum.charge)}")
            comment.append(f'ProForma="{one_line(str(peptide))}"')
        if spectrum.precursor_mz:
            lines.append(f"PrecursorMZ: {float(spectrum.precursor_mz)}")
        if spectrum.ms_level:
            lines.append(f"Spectrum_type: MS{spectrum.ms_level}")
        lines += [f"Comment: {' '.join(comment)}", f"{MARK}: {note}"]
        peaks = _peak_lines(spectrum, intensity)
        yield "\n".join([*lines, f"Num Peaks: {len(peaks)}", *peaks, "\n"])
    if unnamed:
        log.warning(_IN_MZSPECLIB, "have a modification that MSP cannot name", unnamed)
    if crowded:
        log.warning(_IN_MZSPECLIB, "have two modifications on one residue or terminus", crowded)


def _unlike_an_ion(spectrum: Spectrum) -> str | None:
    """Return another name if programs would take this one for the peptide without modifications."""
    name = one_line(spectrum.name)
    return f"modified {name}" if spectrum.peptide and re.match(r"[A-Z]+/[0-9]", name) else None


def _peak_lines(spectrum: Spectrum, intensity: list[float]) -> list[str]:
    points = zip(spectrum.mz.tolist(), intensity, strict=True)
    peaks = [f"{mz}\t{height}" for mz, height in points]
    if not (consensus := spectrum.consensus):
        return peaks
    # NIST's annotation is the ion, here unknown, and the replicates that have the peak.
    counted = zip(peaks, consensus.count, strict=True)
    return [f'{peak}\t"? {count}/{consensus.size}"' for peak, count in counted]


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
