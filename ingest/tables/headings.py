"""What a heading says of a column that no reader asked for by name."""

import re
from collections import defaultdict
from collections.abc import Mapping

STATISTIC = "a statistic"
IDENTIFIER = "an identifier"
DESCRIPTION = "no measurement"

# Patterns for a heading's words, in lower case and with single spaces.
_SURELY_A_STATISTIC = re.compile(
    r"\b(log ?(2|10)? ?(fc|fold ?change|p|q)|l2 ?fc|lfc|fold ?change|[pq] ?val(ue)?s?|p ?adj\w*"
    r"|adj(usted)? p|fdr|anova|t ?test)\b(?! \d+ \d)"
)
_STATISTIC = re.compile(
    r"\b(fold|fc|ratio|mean|average|avg|ave|median|sd|std|stdev|stddev|sem|cv|rsd|variance|total"
    r"|sum|tic|min|max|minimum|maximum|score|power|vip|diff|difference|significance|statistic"
    r"|summe|gesamt|mittelwert)\b"
)
_LETTER_OF_A_STATISTIC = re.compile(r"p|q|se|var")
_IDENTIFIER = re.compile(
    r"(.* )?(no|nr|num|number|id|index|idx|row|order|rank|code|barcode|accession)"
    r"|(no|number) of .*|unnamed \d+|(sample|spot|patient|subject)(no|nr|id|number)"
)
# What a table may say of each of its rows, beside the measurements.
OF_SAMPLES = re.compile(
    r"\b(age|sex|gender|weight|height|bmi|batch|block|plate|position|vial|injection|replicate|rep"
    r"|day|week|month|year|date|time|timepoint|visit|dose|dilution|stage|grade|site|cohort|ph"
    r"|temperature|passage|survival|outcome)\b"
)
OF_ANALYTES = re.compile(
    r"^(.* )?(pi|mw|mr|kda|mass|weight|mz|m z|rt|charge|length|coverage|peptides|matches|count"
    r"|npeaks|quality|circularity|saliency)( .*)?$|^(spot )?area$"
)


def _words(heading: str) -> str:
    """Return "log2 fold change" for "log2FoldChange", without what stands in brackets."""
    bare = re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]", " ", heading[:200]).replace("#", " no ")
    bare = re.sub(r"(?i)\.(mzx?ml|mzdata)$", "", bare)  # a file's ending is no "m/z"
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare)
    return " ".join(re.findall(r"[^\W_]+", parted.lower()))


def why_not_data(heading: str, descriptions: re.Pattern[str], in_series: bool) -> str:
    """Return what the heading shows a column to be, or "" if it may hold measurements.

    "Day 1" and "SD_2" may name gels, so most words count only in a heading without a number.
    """
    words = _words(heading)
    if _SURELY_A_STATISTIC.search(words):
        return STATISTIC
    if in_series:
        return ""
    if _IDENTIFIER.fullmatch(words):
        return IDENTIFIER
    if re.search(r"\d", re.sub(r"log ?(2|10)", "", words)):
        return ""
    if _STATISTIC.search(words) or _LETTER_OF_A_STATISTIC.fullmatch(words):
        return STATISTIC
    return DESCRIPTION if descriptions.search(words) else ""


def hints_at_statistic(heading: str) -> bool:
    return bool(_STATISTIC.search(re.sub(r"\d+", " ", _words(heading))))


def series(headings: Mapping[int, str]) -> list[list[int]]:
    """Return the groups of columns whose headings differ only in numbers or in a last letter."""
    groups = defaultdict(list)
    for position, heading in headings.items():
        stem = re.sub(r"\d+([.,]\d+)?", "0", heading[:200])
        stem = re.sub(r"(?:(?<=[ _.0-])[A-Za-z]|(?<![A-Z])[A-O])$", "0", stem)
        if "0" in stem:
            groups[stem.lower()].append(position)
    return [group for group in groups.values() if len(group) > 1]
