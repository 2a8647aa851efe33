"""The further analyses, each whole in its folder. The command line calls these same functions."""

from speclib.analyses.lcms.api import align, decompose, features
from speclib.analyses.lcms.select_api import select
from speclib.analyses.proteolysis.api import endopeptidases, exopeptidases
from speclib.analyses.shifts.api import shifts
from speclib.analyses.standards.api import quantify

# `shifts` names the function here. Its folder is reached by `from speclib.analyses.shifts import`.
__all__ = [
    "align",
    "decompose",
    "endopeptidases",
    "exopeptidases",
    "features",
    "quantify",
    "select",
    "shifts",
]
