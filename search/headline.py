"""The headline of a validation, as `build` and `validate` print it."""

from collections.abc import Mapping
from typing import Any

# What a model's limits rest on, if not on samples. The keys are `Basis.REPLICATES` and
# `Basis.ASSUMED` of `taxa/limits.py`, which would slow `speclib --help` if it were imported.
_WITHOUT_SAMPLES = {
    1: "too few labels have a second sample, so the limits are borrowed from replicates",
    2: "labels have no replicates, so the limits are assumed, and a close relative may be named",
}


def headline_of_build(info: Mapping[str, Any]) -> dict[str, str]:
    """Return the headline that the last build recorded, if any. `info` is from `Library.info`."""
    if not (info.get("model_labels") and info["labelled"]):
        return {}
    return headline({name.removeprefix("model_"): value for name, value in info.items()})


def headline(counts: Mapping[str, int]) -> dict[str, str]:
    """Return the lines to print, by their headings. `counts` are from `taxa.validation.totals`."""
    lines = {}
    if tested := counts["tested"]:
        unanswered = tested - counts["right"] - counts["ancestor"] - counts["wrong"]
        lines["left out"] = (
            f"of {tested:,} samples, {counts['right'] / tested:.0%} are identified rightly, "
            f"{counts['ancestor'] / tested:.0%} get an ancestor, "
            f"{counts['wrong'] / tested:.0%} a wrong name, and {unanswered / tested:.0%} none"
        )
    if strangers := counts["strangers"]:
        lines["strangers"] = (
            f"{counts['strangers_named']:,} of {strangers:,} samples "
            f"({counts['strangers_named'] / strangers:.0%}) are identified as another label "
            "when their own is absent"
        )
    if counts["lone_labels"]:
        lines["relatives"] = (
            f"{counts['lone_labels']:,} of {counts['labels']:,} labels have no known relative "
            "here, so their sister species may be misnamed far more often than those strangers"
        )
    if counts["basis"]:
        lines["untested"] = _WITHOUT_SAMPLES[counts["basis"]]
    elif counts["small_labels"]:
        lines["borrowed"] = (
            f"{counts['small_labels']:,} of {counts['labels']:,} labels have under three samples, "
            "and borrow their limits from the others"
        )
    if counts["twin_labels"]:
        lines["twins"] = f"{counts['twin_labels']:,} labels cannot be told from another"
    if counts["suspects"]:
        lines["suspects"] = (
            f"{counts['suspects']:,} samples look mislabelled: see `validate --show samples`"
        )
    return lines
