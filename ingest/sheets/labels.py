"""Tables that give spectra their labels."""

from os import PathLike

from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.identities import of_table
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table, read_table

SPECTRUM = Column(
    "spectrum",
    "spectra spectrumname spectrumid specid fid file filename path folder name title"
    " sample samplename sampleid id well spot",
)
_PEPTIDE = Column("peptide", "proforma peptidoform modifiedsequence modifiedpeptide sequence")
LABEL = Column(
    "label",
    "labels species organism taxon isolate strain class group category protein accession"
    f" {_PEPTIDE.name} {_PEPTIDE.synonyms}",
)
COLUMNS = (SPECTRUM, LABEL)


def read_labels(path: str | PathLike[str]) -> dict[str, str]:
    """Each spectrum's label, by its name or folder. Rows without a label are left out."""
    table = read_table(Source.from_file(path), COLUMNS)
    table.refuse_overfull()
    labels: dict[str, str] = {}
    unlabelled = []
    rows = zip(_column(table, SPECTRUM), _column(table, LABEL), strict=True)
    are_peptides = LABEL.find(table.header)[0] in _PEPTIDE.find(table.header)
    mods = table.text(Column("modifications")) or [""] * len(table)
    for row, (name, label) in enumerate(rows):
        label = (of_table(label, mods[row]) or label) if are_peptides else label
        if not label:
            unlabelled.append(int(table.lines[row]))
        elif not name:
            raise table.error(row, f"the label {quote(label)} has no spectrum; fill in its name")
        elif labels.setdefault(name, label) != label:
            cause = f"{quote(name)} is labelled {quote(label)} here and {quote(labels[name])} above"
            raise table.error(row, f"{cause}; keep one")
    if not labels:
        raise InputError(table.source.path, "the table holds no labels")
    if unlabelled:
        warn(table.source, f"no label, so left out ({len(unlabelled)} such rows)", unlabelled[0])
    return labels


def _column(table: Table, column: Column) -> list[str]:
    position = table.position(column)
    assert position is not None  # read_table found the header by it
    heading = table.header[position]
    # A well or an id beside a file name is no rival, but an isolate beside a species is.
    if column is LABEL and column.rank(heading) and len(column.find(table.header)) > 1:
        cause = f"labels are taken from {quote(heading)}; to use another column, name it 'label'"
        warn(table.source, cause)
    return table.cells(position).to_pylist()
