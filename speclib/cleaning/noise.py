"""The reasons for removing a peak."""

from enum import IntEnum


class Noise(IntEnum):
    """Why a peak is left out. Libraries store the numbers, so they never change."""

    NONE = 0
    EMPTY = 1  # no mass, or no height
    POLYMER = 2
    TRYPSIN = 3
    STANDARD = 4
    MATRIX = 5
    KERATIN = 6
    BACKGROUND = 7
    DUPLICATE = 8  # the same mass twice in one list
    ISOTOPE = 9
    GEL = 10  # of a cluster that is spread over the gel
    RANGE = 11  # outside the mass range
    CONTAMINANT = 12  # of a family of peaks that the archive has beside many proteins
