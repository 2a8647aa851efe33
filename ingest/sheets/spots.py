"""Spot tables: a row for each spot and spectrum, or a column of volumes for each gel."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from speclib.errors import InputError
from speclib.gels.spot import Image, Spot
from speclib.ingest.files import text
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.sheets.images import read_image
from speclib.ingest.tables.layout import Column, head_lines, split
from speclib.ingest.tables.table import Table, binary_kind, read_table

SPECTRUM = Column("spectrum", "spectra spectrumname spectrumid file filename well title", False)
GEL_SET = Column("gel_set", "set condition group treatment experiment sample", False)
GEL = Column("gel", "gelname gelid gelnumber replicate", False)
SPOT = Column("spot", "spotid spotno spotnumber spotname ssp masterno matchid id no", False)
X = Column("x", "xposition positionx xpos posx xcoordinate xcoord xmm xpx xpixel xpixels", False)
Y = Column("y", "yposition positiony ypos posy ycoordinate ycoord ymm ypx ypixel ypixels", False)
VOLUME = Column(
    "volume", "vol spotvolume rawvolume normalisedvolume normalizedvolume intensity quantity", False
)
IMAGE, IMAGE_WIDTH = Column("image", "gelimage", False), Column("image_width", "", False)
_NOT_A_GEL = Column(
    "fold", "foldchange anova anovap p pvalue q qvalue power pi mw notes tags", False
)
_COLUMNS = (SPECTRUM, GEL_SET, GEL, SPOT, X, Y, VOLUME, IMAGE, IMAGE_WIDTH, _NOT_A_GEL)
_ONLY = "1"  # the name of a set or gel that the table does not name


@dataclass
class SpotTable:
    spots: list[Spot] = field(default_factory=list)
    images: list[Image] = field(default_factory=list)
    sets: dict[str, str] = field(default_factory=dict)  # from a table that only puts gels in sets


def read_spots(path: Path) -> SpotTable:
    table = read_table(Source.from_file(path), _COLUMNS)
    if not len(table):
        raise InputError(table.source.path, "the table has a header but no spots")
    table.refuse_overfull()
    has = {column for column in _COLUMNS if column.find(table.header)}
    if has >= {GEL, GEL_SET} and not has & {SPECTRUM, SPOT, X, VOLUME}:
        gels, sets = (_names(table, column) for column in (GEL, GEL_SET))
        return SpotTable(sets=dict(zip(gels, sets, strict=True)))
    if len(has & {X, Y}) == 1:
        raise InputError(table.source.path, "a spot's position needs both columns, 'x' and 'y'")
    if not has & {GEL, GEL_SET, VOLUME, SPECTRUM} and (gels_at := _gel_columns(table)):
        return SpotTable(_wide(table, gels_at))
    if not has & {X, VOLUME}:
        raise InputError(table.source.path, "a spot table needs 'x' and 'y', or volumes")
    spots = _long(table)
    return SpotTable(spots, _images(table, spots, path.parent))


def _names(table: Table, column: Column) -> list[str]:
    names = table.text(column)
    if names and "" in names:
        raise table.error(names.index(""), f"no {column.name} is given; give it in every row")
    return names or [_ONLY] * len(table)


def _numbers(table: Table, column: Column) -> list[float | None]:
    return [None if x != x else x for x in table.values(column).tolist()]


def _long(table: Table) -> list[Spot]:
    spectra = [name or None for name in table.text(SPECTRUM) or [""] * len(table)]
    x, y, volume = (_numbers(table, column) for column in (X, Y, VOLUME))
    if table.text(SPOT):
        names = _names(table, SPOT)
    else:
        names = [
            f"{a:g}/{b:g}" if a and b else f"row {n}"
            for n, a, b in zip(table.lines, x, y, strict=True)
        ]
    spots = list(
        map(Spot, spectra, _names(table, GEL_SET), _names(table, GEL), names, x, y, volume)
    )
    known: dict[tuple[str, ...], Spot] = {}
    owner: dict[str, Spot] = {}
    for row, spot in enumerate(spots):
        first = known.setdefault(spot.key, spot)
        if spot.volume is not None and spot.volume < 0:
            raise table.error(row, "the volume is negative; give volumes, not their logarithms")
        if any(b not in (a, None) for a, b in zip(first[4:], spot[4:], strict=True)):
            raise table.error(row, f"spot {quote(spot.spot)} has another position or volume above")
        if (first.x is None) != (first.y is None):
            raise table.error(row, "the spot has only one of x and y")
        if spot.spectrum and owner.setdefault(spot.spectrum, spot).key != spot.key:
            cause = f"{quote(spot.spectrum)} is on two spots; if it names two spectra"
            raise table.error(row, f"{cause}, put each one's file before it, as 'plate1/A1'")
    return list(dict.fromkeys(known[s.key]._replace(spectrum=s.spectrum) for s in spots))


def _images(table: Table, spots: list[Spot], folder: Path) -> list[Image]:
    rows = zip(
        _names(table, GEL_SET),
        _names(table, GEL),
        table.text(IMAGE),
        _numbers(table, IMAGE_WIDTH),
        strict=False,
    )
    named = {(gel_set, gel): (file, width) for gel_set, gel, file, width in rows if file}
    images = {
        gel: Image(gel[0], gel[1], *read_image(folder / file, width))
        for gel, (file, width) in named.items()
    }
    for spot in spots:
        image = images.get(spot.key[:2])
        if image and not (0 <= (spot.x or 0) <= image.width and 0 <= (spot.y or 0) <= image.height):
            cause = f"spot {quote(spot.spot)} lies outside its gel's image"
            raise InputError(table.source.path, f"{cause}; give 'image_width' in the spots' units")
    return list(images.values())


def _gel_columns(table: Table) -> dict[int, str]:
    """The columns of volumes, each with its gel's set."""
    taken = {position for column in _COLUMNS for position in column.find(table.header)}
    others = [i for i, name in enumerate(table.header) if i not in taken and name not in ("", "#")]
    if above := _samespots_rows(table):
        kinds, sets = above
        # An export is often a few chosen spots, which only SameSpots could normalise on the rest.
        ready = [i for i in others if kinds[i].lower().startswith("normali")]
        if ready:
            warn(table.source, "the volumes are normalised; compare them with `--no-normalise`")
        return {i: sets[i] for i in ready or [i for i in others if "volume" in kinds[i].lower()]}
    numeric = (i for i in others if not np.isnan(table.numbers(i)[0].values).all())
    return {i: re.sub(r"(?<=.)[\W_]*\d+$", "", table.header[i]) for i in numeric}


def _samespots_rows(table: Table) -> list[list[str]]:
    """The kind of volume and the set, which SameSpots writes above a run of columns."""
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
    numbered = table.cells(0).to_pylist() if table.header[0] in ("", "#") else None
    names = table.text(SPOT) or numbered or [str(row + 1) for row in range(len(table))]
    table.require_distinct(names, "spot")
    table.require_distinct([table.header[i] for i in gels], "gel", in_header=True)
    volumes = table.checked(*gels)
    if (volumes < 0).any():
        warn(table.source, "some volumes are negative, so all are taken as logarithms to base 10")
        volumes = 10 ** np.minimum(volumes, 300)
    places = list(zip(names, _numbers(table, X), _numbers(table, Y), strict=True))
    return [
        Spot(None, gel_set, table.header[position], *place, volume)
        for (position, gel_set), column in zip(gels.items(), volumes.tolist(), strict=True)
        for place, volume in zip(places, column, strict=True)
        if volume == volume
    ]
