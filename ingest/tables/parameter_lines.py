"""The lines such as `CLE=Trypsin` that Mascot allows above a peak list, and its qualifiers."""

import re

COMMENT_MARKS = "#;!/"
_NAMES = (
    "ACCESSION|CHARGE|CLE|COM|COMP|CROSSLINKING|CUTOUT|DB[0-9]*|DECOY|ERRORTOLERANT|ETAG|FORMAT"
    "|FORMVER|FRAMES|ICAT|INSTRUMENT|ITOL|ITOLU|IT_MODS|MASS|MODS|MULTI_SITE_MODS|OVERVIEW|PEAK"
    "|PEP_ISOTOPE_ERROR|PFA|PRECURSOR|QUANTITATION|REPORT|REPTYPE|SEARCH|SEG|SEQ|TAG|TAXONOMY"
    "|TOL|TOLU|USER[0-9][0-9]|USEREMAIL|USERNAME"
)
# A spreadsheet may put quotes around the line, and separators on either side.
_AROUND = ' \t,;"'
_PARAMETER = re.compile(rf'[\s,"]*({_NAMES})\s*=(.*)', re.IGNORECASE)
# A mass, perhaps with an intensity, and then qualifiers: `818.4 seq(N-AC) comp(*[H])`.
# Both Python and Arrow read this pattern. Its group is the part to keep.
QUALIFIED = (
    r'(?i)^(\s*[0-9][-+0-9e.,; \t]*?)[ \t,;]"?'
    r"(?:seq|comp|ions|e?tag|peptol|from|title|it_mods|instrument)\(.*"
)


def parameter_of(line: str) -> tuple[str, str] | None:
    """Return the name and the value of the line's parameter, or None if it has none."""
    found = _PARAMETER.match(line)
    return (found[1].upper(), found[2].strip(_AROUND)) if found else None


def follows_parameter(lines: list[tuple[int, str]], above: int, below: int) -> bool:
    """Tell whether a parameter stands between the lines that have these numbers."""
    return any(parameter_of(line) for number, line in lines if above < number < below)


def without_parameters(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Return the numbered lines without Mascot's parameters and, if it has any, its comments."""
    others = [(number, line) for number, line in lines if not parameter_of(line)]
    if len(others) == len(lines):
        return lines
    return [(number, line) for number, line in others if not re.match(r"\s*[;!/]", line)]
