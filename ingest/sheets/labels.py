"""Tables that give spectra their labels."""

from os import PathLike

from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.identities import of_table
from speclib.ingest.tables.label_columns import COLUMNS, LABEL, PEPTIDE, SPECTRUM
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table, read_table


def read_labels(path: str | PathLike[str]) -> dict[str, str]:
    """Each spectrum's label, by its name or folder. Rows without a label are left out."""
    table = read_table(Source.from_file(path), COLUMNS)
    table.refuse_overfull()
    labels: dict[str, str] = {}
    unlabelled = []
    rows = zip(_column(table, SPECTRUM), _column(table, LABEL), strict=True)
    are_peptides = LABEL.find(table.header)[0] in PEPTIDE.find(table.header)
    mods = table.text(Column("modifications")) or [""] * len(table)
    for row, (name, label) in enumerate(rows):
        if are_peptides:
            label = of_table(label, mods[row]) or label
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
    # Several columns may name a spectrum equally well. Several that could be the label, such as
    # an isolate and a species, give different results, so the user is told which one is taken.
    if column is LABEL and column.rank(heading) and len(column.find(table.header)) > 1:
        cause = f"labels are taken from {quote(heading)}; to use another column, name it 'label'"
        warn(table.source, cause)
    return table.cells(position).to_pylist()
