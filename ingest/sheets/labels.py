"""Tables that give spectra their labels and samples, and labels their lineages."""

import logging
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike

from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.identities import of_table
from speclib.ingest.sheets import ranks
from speclib.ingest.sheets.cells import filled_cells
from speclib.ingest.sheets.names import match_names
from speclib.ingest.sheets.places import Named, is_like_a_well
from speclib.ingest.sheets.plates import Naming, has_plates, names_on_plates
from speclib.ingest.tables.label_columns import (
    COLUMNS,
    LABEL,
    LINEAGE,
    PEPTIDE,
    SAMPLE,
    SPECTRUM,
    SPECTRUM_BESIDE_SAMPLE,
)
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table, read_table
from speclib.taxa.lineages import Lineage

_PEPTIDES_LIKE_MARKS = ("NA", "NAN")


@dataclass(frozen=True)
class LabelSheet:
    """What a table says. The keys are its names for spectra, but for `lineages`: labels."""

    path: str
    labels: dict[str, str]
    samples: dict[str, str]
    lineages: dict[str, Lineage]
    attributes: dict[str, dict[str, str]]  # the other cells, by their headings
    named_by_sample: bool  # whether the column that names the spectra is headed `sample`
    otherwise: "LabelSheet | None" = None  # the other reading of a table such as `sample, well`
    cells: dict[str, str] = field(default_factory=dict)  # each name without its plate
    unknown_plates: str = ""  # why a column of plates is not used
    # What a table with a column of plates says depends on the spectra, so it waits for them.
    on_plates: "Callable[[Sequence[Named], Collection[int]], LabelSheet] | None" = None

    @property
    def names(self) -> set[str]:
        return {*self.labels, *self.samples}

    def fitting(self, spectra: Sequence[Named], inputs: Collection[int] = ()) -> "LabelSheet":
        """Return the reading of the table that names these spectra. `inputs` are positions."""
        sheet = self.on_plates(spectra, inputs) if self.on_plates else self
        if sheet.otherwise and not any(match_names(spectra, sheet.names)):
            sheet = sheet.otherwise
        if sheet.unknown_plates and any(map(is_like_a_well, sheet.cells.values())):
            message = "%s: %s, so it does not say which plate a row means"
            logging.getLogger("speclib").warning(message, sheet.path, sheet.unknown_plates)
        return sheet


def read_labels(path: str | PathLike[str]) -> dict[str, str]:
    """Each spectrum's label, by its name or folder. Rows without a label are left out."""
    return read_label_sheet(path).fitting([]).labels


def read_label_sheet(file: str | PathLike[str] | Source, with_labels: bool = True) -> LabelSheet:
    """Read a table of labels, of samples, or of both. Labels and lineages may be left unread."""
    table = _read_table(file if isinstance(file, Source) else Source.from_file(file))
    table.refuse_overfull()
    rows = _Rows(table, with_labels)
    if has_plates(table, rows.name_positions):
        path = table.source.path
        return LabelSheet(path, {}, {}, rows.lineages, {}, False, on_plates=rows.reading)
    return rows.reading([], ())


def _read_table(source: Source) -> Table:
    try:
        return read_table(source, COLUMNS)
    except InputError as error:
        with suppress(InputError):
            return read_table(source, (SPECTRUM_BESIDE_SAMPLE, SAMPLE))
        raise error from None


class _Rows:
    """A table's labels and lineages, which do not depend on the column that names the spectra."""

    def __init__(self, table: Table, with_labels: bool) -> None:
        self.table = table
        self.with_labels = with_labels
        self.label_position = table.position(LABEL) if with_labels else None
        self.labels = self._labels()
        self.lineages = ranks.read_lineages(table, self.labels) if with_labels else {}
        first = table.position(SPECTRUM)
        assert first is not None  # the header was found by it
        others = SPECTRUM_BESIDE_SAMPLE.find(table.header)
        self.name_positions = [first, *(position for position in others if position != first)]

    def reading(self, spectra: Sequence[Named], inputs: Collection[int]) -> LabelSheet:
        """Return the table's content, with the names made exact for these spectra."""

        def by(positions: list[int], otherwise: LabelSheet | None = None) -> LabelSheet:
            return self._sheet(names_on_plates(self.table, positions, spectra, inputs), otherwise)

        first, *others = self.name_positions
        if SAMPLE.rank(self.table.header[first]) is None or not others:
            return by(self.name_positions)
        # In `sample, well`, either column may name the spectra.
        second = None
        with suppress(InputError):
            second = by(others)
        try:
            return by([first], second)
        except InputError:
            if second:
                return second
            if self.label_position is None or has_plates(self.table, others):
                return by(others)  # the likelier reading, so its error counts
            raise

    def _sheet(self, naming: Naming, otherwise: LabelSheet | None) -> LabelSheet:
        table = self.table
        position, names = naming.position, naming.names
        for row, (name, label) in enumerate(zip(names, self.labels, strict=True)):
            if label and not name:
                cause = f"the label {quote(label)} has no spectrum; fill in its name"
                raise table.error(row, cause)
        named_by_sample = SAMPLE.rank(table.header[position]) is not None
        sample_position = None if named_by_sample else table.position(SAMPLE)
        labels = self._by_name(naming, self.labels, "is labelled")
        samples = self._by_name(naming, filled_cells(table, sample_position), "is of the sample")
        if self.with_labels and not (labels or samples):
            raise InputError(table.source.path, "the table holds no labels or samples")
        if not self.with_labels:  # the names are kept, to tell whether the table fits the spectra
            labels = dict.fromkeys(filter(None, names), "")
        used = {position, sample_position, self.label_position}
        if self.label_position is not None:
            used.add(table.position(LINEAGE))
        attributes = self._attributes(names, used)
        return LabelSheet(
            table.source.path,
            labels,
            samples,
            self.lineages,
            attributes,
            named_by_sample,
            otherwise,
            cells=dict(zip(names, table.cells(position).to_pylist(), strict=True)),
            unknown_plates=naming.unknown,
        )

    def _labels(self) -> list[str]:
        table = self.table
        if self.label_position is None:
            return [""] * len(table)
        heading = table.header[self.label_position]
        # Several columns may name a spectrum equally well. Several that could be the label, such as
        # an isolate and a species, give different results, so the user is told which one is taken.
        if LABEL.rank(heading) and len(LABEL.find(table.header)) > 1:
            advice = "to use another column, name it 'label'"
            warn(table.source, f"labels are taken from {quote(heading)}; {advice}")
        if PEPTIDE.rank(heading) is not None:
            peptides = filled_cells(table, self.label_position, _PEPTIDES_LIKE_MARKS)
            mods = table.text(Column("modifications")) or [""] * len(table)
            labels = [of_table(*pair) or pair[0] for pair in zip(peptides, mods, strict=True)]
        elif ranks.SPECIES.rank(heading) is not None:
            labels = ranks.species_names(table)
            ranks.warn_of_bare_epithets(table)
        else:
            labels = filled_cells(table, self.label_position)
        if any(labels) and "" in labels:
            line = int(table.lines[labels.index("")])
            warn(table.source, f"no label ({labels.count('')} such rows)", line)
        return labels

    def _by_name(self, naming: Naming, values: list[str], verb: str) -> dict[str, str]:
        """Return the value for each name that has one. Two values for a name are an error."""
        found: dict[str, str] = {}
        for row, (name, value) in enumerate(zip(naming.names, values, strict=True)):
            if name and value and found.setdefault(name, value) != value:
                cause = f"{quote(name)} {verb} {quote(value)} here and {quote(found[name])} above"
                advice = "keep one or, if they are of two plates, add a column 'plate'"
                if naming.unknown:
                    advice = f"{naming.unknown}; write the name of each row's folder or file there"
                raise self.table.error(row, f"{cause}; {advice}")
        return found

    def _attributes(self, names: list[str], used: set[int | None]) -> dict[str, dict[str, str]]:
        """Return each name's cells in the other columns. Those of repeated rows are joined."""
        attributes: dict[str, dict[str, str]] = {}
        for position, heading in enumerate(self.table.header):
            if position in used:
                continue
            heading = heading or f"column {position + 1}"
            cells = self.table.cells(position).to_pylist()
            for name, cell in dict.fromkeys(zip(names, cells, strict=True)):
                if name:
                    row = attributes.setdefault(name, {})
                    row[heading] = "; ".join(filter(None, (row.get(heading), cell)))
        return attributes
