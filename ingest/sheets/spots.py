"""Spot tables: a row for each spot and spectrum, or a column of volumes for each gel."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from speclib.errors import InputError
from speclib.gels.spot import Image, Spot
from speclib.ingest.files import text
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.sheets.images import read_image
from speclib.ingest.sheets.places import Named
from speclib.ingest.sheets.plates import has_plates, names_on_plates, plate_columns
from speclib.ingest.tables.accounting import lacking, reading
from speclib.ingest.tables.data_columns import GELS, data_columns
from speclib.ingest.tables.layout import Column, head_lines, split
from speclib.ingest.tables.table import Table, binary_kind
from speclib.ingest.tables.units import amounts, logarithm_base, without_unit

SPECTRUM = Column(
    "spectrum", "spectra spectrumname spectrumid file filename well title", required=False
)
GEL_SET = Column("gel_set", "set condition group treatment experiment sample", required=False)
GEL = Column("gel", "gelname gelid gelnumber replicate", required=False)
SPOT = Column(
    "spot", "spotid spotno spotnumber spotname ssp masterno matchid id no", required=False
)
X = Column(
    "x", "xposition positionx xpos posx xcoordinate xcoord xmm xpx xpixel xpixels", required=False
)
Y = Column(
    "y", "yposition positiony ypos posy ycoordinate ycoord ymm ypx ypixel ypixels", required=False
)
VOLUME = Column(
    "volume",
    "vol spotvolume rawvolume normalisedvolume normalizedvolume intensity quantity",
    required=False,
)
IMAGE = Column("image", "gelimage", required=False)
IMAGE_WIDTH = Column("image_width", required=False)
# An export may have no other heading by which to find its header.
_OF_AN_EXPORT = Column(
    "fold", "foldchange anova anovap p pvalue q qvalue power pi mw notes tags", required=False
)
_READ = (SPECTRUM, GEL_SET, GEL, SPOT, X, Y, VOLUME, IMAGE, IMAGE_WIDTH)
_MOST_LOGARITHM = 30  # of a volume
_ONLY = "1"  # the name of a set or gel that the table does not name


@dataclass
class SpotTable:
    spots: list[Spot] = field(default_factory=list)
    images: list[Image] = field(default_factory=list)
    image_files: list[Path] = field(default_factory=list)
    # From a table that only puts gels in sets: the sets that have a gel of each name.
    sets: dict[str, set[str]] = field(default_factory=dict)
    with_plates: Table | None = None  # then `spots` has each row as it stands

    def on_plates(self, spectra: Sequence[Named], inputs: Collection[int]) -> list[Spot]:
        """Return the spots, with their names made exact by a column such as `plate`."""
        table = self.with_plates
        if table is None:
            return self.spots
        positions = SPECTRUM.find(table.header)
        naming = names_on_plates(table, positions, spectra, inputs, may_precede=True)
        for position in sorted(
            {*positions, *plate_columns(table)} - {naming.position, *naming.used}
        ):
            cause = "is not used, as it tells none of the spectra apart"
            warn(table.source, f"the column {quote(table.header[position])} {cause}")
        rows = zip(self.spots, naming.names, strict=True)
        return _merged(table, [spot._replace(spectrum=name or None) for spot, name in rows])


def read_spots(path: Path) -> SpotTable:
    """Read a long table of spots, a wide table of volumes, or a table of each gel's set."""
    with reading(Source.from_file(path), (*_READ, _OF_AN_EXPORT), [SPOT]) as table:
        return _spot_table(table, path.parent)


def _spot_table(table: Table, folder: Path) -> SpotTable:
    if not len(table):
        raise InputError(table.source.path, "the table has a header but no spots")
    table.refuse_overfull()
    has = {column for column in _READ if column.find(table.header)}
    if has >= {GEL, GEL_SET} and not has & {SPECTRUM, SPOT, X, VOLUME}:
        gels, sets = (_names(table, column) for column in (GEL, GEL_SET))
        listed = SpotTable()
        for gel, gel_set in zip(gels, sets, strict=True):
            listed.sets.setdefault(gel, set()).add(gel_set)
        return listed
    if len(has & {X, Y}) == 1:
        raise lacking(table, "a spot's position needs both columns, 'x' and 'y'")
    if not has & {GEL, GEL_SET, VOLUME, SPECTRUM} and (gel_columns := _gel_columns(table)):
        return SpotTable(_wide(table, gel_columns))
    if not has & {X, VOLUME}:
        raise lacking(table, "a spot table needs 'x' and 'y', or volumes")
    table.matter.extend((SPECTRUM, GEL_SET, GEL, SPOT, VOLUME))
    spots = _long(table)
    with_plates = has_plates(table, SPECTRUM.find(table.header))
    if with_plates:
        table.taken.update(plate_columns(table), SPECTRUM.find(table.header))
    else:
        spots = _merged(table, spots)
    files = sorted({folder / file for file in table.text(IMAGE) if file})
    images = _images(table, spots, folder)
    return SpotTable(spots, images, files, with_plates=table if with_plates else None)


def _names(table: Table, column: Column) -> list[str]:
    """Return a name for each row. If the table lacks the column, all rows get the same one."""
    names = table.text(column)
    if names and "" in names:
        raise table.error(names.index(""), f"no {column.name} is given; give it in every row")
    return names or [_ONLY] * len(table)


def _numbers(table: Table, column: Column) -> list[float | None]:
    position = table.position(column)
    if position is None:
        return [None] * len(table)
    return [None if math.isnan(value) else value for value in amounts(table, position)[0].tolist()]


def _long(table: Table) -> list[Spot]:
    """Read a table with a row for each spot and spectrum."""
    spectra = [name or None for name in table.text(SPECTRUM) or [""] * len(table)]
    xs, ys, volumes = (_numbers(table, column) for column in (X, Y, VOLUME))
    if table.text(SPOT):
        names = _names(table, SPOT)
    else:
        names = [
            f"{x:g}/{y:g}" if x and y else f"row {line}"
            for line, x, y in zip(table.lines, xs, ys, strict=True)
        ]
    gel_sets = _names(table, GEL_SET)
    gels = _names(table, GEL)
    return list(map(Spot, spectra, gel_sets, gels, names, xs, ys, volumes))


def _merged(table: Table, spots: list[Spot]) -> list[Spot]:
    """Check the rows, give each the position and volume of its spot's first, and drop repeats."""
    first_rows: dict[tuple[str, ...], Spot] = {}
    by_spectrum: dict[str, Spot] = {}
    for row, spot in enumerate(spots):
        first = first_rows.setdefault(spot.key, spot)
        if spot.volume is not None and spot.volume < 0:
            raise table.error(row, "the volume is negative; give volumes, not their logarithms")
        if _contradicts(spot, first):
            raise table.error(row, f"spot {quote(spot.spot)} has another position or volume above")
        if (first.x is None) != (first.y is None):
            raise table.error(row, "the spot has only one of x and y")
        if spot.spectrum and by_spectrum.setdefault(spot.spectrum, spot).key != spot.key:
            cause = f"{quote(spot.spectrum)} is on two spots; if it names two spectra"
            raise table.error(row, f"{cause}, put each one's file before it, as 'plate1/A1'")
    completed = (first_rows[spot.key]._replace(spectrum=spot.spectrum) for spot in spots)
    return list(dict.fromkeys(completed))


def _contradicts(spot: Spot, first: Spot) -> bool:
    """Whether a later row gives another position or volume. It may leave them empty."""
    return (
        spot.x not in (first.x, None)
        or spot.y not in (first.y, None)
        or spot.volume not in (first.volume, None)
    )


def _images(table: Table, spots: list[Spot], folder: Path) -> list[Image]:
    """Read the image that the table names for each gel. Its path starts from `folder`."""
    rows = zip(
        _names(table, GEL_SET),
        _names(table, GEL),
        table.text(IMAGE),
        _numbers(table, IMAGE_WIDTH),
        strict=False,
    )
    named = {(gel_set, gel): (file, width) for gel_set, gel, file, width in rows if file}
    images = {
        (gel_set, gel): Image(gel_set, gel, *read_image(folder / file, width))
        for (gel_set, gel), (file, width) in named.items()
    }
    for spot in spots:
        image = images.get((spot.gel_set, spot.gel))
        if image and not (0 <= (spot.x or 0) <= image.width and 0 <= (spot.y or 0) <= image.height):
            cause = f"spot {quote(spot.spot)} lies outside its gel's image"
            raise InputError(table.source.path, f"{cause}; give 'image_width' in the spots' units")
    return list(images.values())


def _gel_columns(table: Table) -> dict[int, str]:
    """Return the position of each column of volumes, with the set that its gel belongs to."""
    taken = {position for column in _READ for position in column.find(table.header)}
    others = [i for i, name in enumerate(table.header) if i not in taken and name not in ("", "#")]
    if above := _samespots_rows(table):
        kinds, sets = above
        # An export is often a few chosen spots, which only SameSpots could normalise on the rest.
        normalised = [i for i in others if kinds[i].lower().startswith("normali")]
        if normalised:
            warn(table.source, "the volumes are normalised; compare them with `--no-normalise`")
            table.taken.update(i for i in others if "volume" in kinds[i].lower())
            return {i: sets[i] for i in normalised}
        return {i: sets[i] for i in others if "volume" in kinds[i].lower()}
    names = {i: without_unit(table.header[i]) for i in others}
    gels = data_columns(table, names, GELS)
    gels = [i for i in gels if not np.isnan(table.numbers(i)[0].values).all()]
    if len(gels) == 1:
        warn(table.source, f"the column {quote(names[gels[0]])} is read as the volumes of one gel")
    # Otherwise a gel's set is its heading without the number at the end.
    return {i: re.sub(r"(?<=.)[\W_]*\d+$", "", names[i]) for i in gels}


def _samespots_rows(table: Table) -> list[list[str]]:
    """Return the two rows that SameSpots writes above its header, or an empty list.

    They give each column's kind of volume and its set. The file has each only at the start of
    a run of columns, so it is repeated here for the rest of the run.
    """
    if binary_kind(table.source) == "parquet":
        return []
    lines = [
        line for number, line in head_lines(text.head(table.source)) if number < table.lines[0]
    ]
    rows = []
    for line in lines[-3:-1]:
        cells = max((split(line, separator) for separator in "\t;,"), key=len)
        rows.append([next(filter(None, cells[i::-1]), "") for i in range(len(table.header))])
    return rows if len(rows) == 2 and "volume" in "".join(rows[0]).lower() else []


def _wide(table: Table, gels: dict[int, str]) -> list[Spot]:
    """Read a table with a row for each spot and a column of volumes for each gel."""
    names = table.text(SPOT)
    if not names and table.header[0] in ("", "#"):
        names = table.text_at(0)
    if not names:
        table.matter.append(SPOT)
        names = [str(row + 1) for row in range(len(table))]
    table.require_distinct(names, "spot")
    table.require_distinct([table.header[i] for i in gels], "gel", in_header=True)
    volumes = _volumes(table, list(gels))
    places = list(zip(names, _numbers(table, X), _numbers(table, Y), strict=True))
    return [
        Spot(None, gel_set, table.header[position], *place, volume)
        for (position, gel_set), column in zip(gels.items(), volumes.tolist(), strict=True)
        for place, volume in zip(places, column, strict=True)
        if not math.isnan(volume)
    ]


def _volumes(table: Table, positions: list[int]) -> np.ndarray:
    """Return each gel's volumes. Negative numbers show logarithms, if all can be such."""
    volumes = amounts(table, *positions)
    if not (volumes < 0).any():
        return volumes
    if np.nanmax(volumes) > _MOST_LOGARITHM or any(logarithm_base(table, i) for i in positions):
        gel, row = np.argwhere(volumes < 0)[0]
        cause = f"the volume under {quote(table.header[positions[gel]])} is negative"
        raise table.error(row, f"{cause}; correct it, or remove the column if it is no gel")
    warn(table.source, "some volumes are negative, so all are taken as logarithms to base 10")
    return 10**volumes
