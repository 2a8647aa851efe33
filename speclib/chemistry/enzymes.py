"""Where each enzyme cuts, under Mascot's names. `/p` also cuts before proline."""

from typing import NamedTuple


class Enzyme(NamedTuple):
    after: str = ""
    unless_before: str = ""
    before: str = ""


ENZYMES = {
    "trypsin": Enzyme("KR", "P"),
    "trypsin/p": Enzyme("KR"),
    "lys-c": Enzyme("K", "P"),
    "lys-c/p": Enzyme("K"),
    "lys-n": Enzyme(before="K"),
    "arg-c": Enzyme("R", "P"),
    "asp-n": Enzyme(before="D"),
    "glu-c": Enzyme("E", "P"),
    "v8-de": Enzyme("DE", "P"),
    "chymotrypsin": Enzyme("FYWL", "P"),
    "pepsin": Enzyme("FL"),
}
