"""The results of further analyses that a library can keep. Each has a table, and a view of it."""

from collections.abc import Sequence

_LOW = "The lower end of its 95% interval."
_HIGH = "The upper end."

# For each kind, what a row is. For each column, its type and its comment.
RESULTS: dict[str, tuple[str, dict[str, tuple[type, str]]]] = {
    "quantities": (
        "A row for each peptide in each spectrum that `quantify` stored.",
        {
            "spectrum": (str, "Its name."),
            "peptide": (str, "As the table gives it."),
            "standard": (str, "As the table gives it, or null."),
            "ratio": (float, "The peptide's area over the standard's, or null without one."),
            "ratio_low": (float, _LOW),
            "ratio_high": (float, _HIGH),
            "amount": (float, "The ratio times the standard's amount."),
            "amount_low": (float, _LOW),
            "amount_high": (float, _HIGH),
            "area": (float, "Of the whole isotope pattern, in intensity times m/z."),
            "area_low": (float, _LOW),
            "area_high": (float, _HIGH),
            "standard_area": (float, "The standard's."),
            "mz_shift": (float, "How far above their masses the peaks lie."),
            "r_squared": (float, "The share of the variance above the baseline that is fitted."),
            "flags": (str, "The reasons to doubt the row, such as absent, or null."),
            "purity_percent": (float, "Of the label's atoms, those that are heavy."),
            "residual_percent": (float, "The largest residual, against the tallest peak."),
            "sample": (str, "The one of which the spectrum is a spot, or null."),
        },
    ),
    "features": (
        "A row for each LC-MS feature that `lcms features` stored.",
        {
            "run": (str, "The file's name."),
            "mz": (float, "Monoisotopic."),
            "charge": (int, "From the isotope peaks. Negative in negative mode."),
            "intensity": (float, "Its area over time. From format 1 or `--intensity sum`, a sum."),
            "rt": (float, "The centre of its elution, in seconds."),
            "mass": (float, "Monoisotopic and neutral."),
            "first_rt": (float, "Its first scan."),
            "last_rt": (float, "Its last scan."),
            "quality": (float, "The cosine of its isotope peaks with those of averagine."),
            "noise_threshold": (float, "The run's. A feature's summit lies above it."),
            "score": (float, "From 0, like noise or background, to 1, a clear peak."),
        },
    ),
    "feature_groups": (
        "A row for each feature of each group that `lcms align` stored.",
        {
            "group": (int, "From 1, in order of mass."),
            "run": (str, "The file's name."),
            "row": (int, "The feature's place in its run, from 0."),
            "mz": (float, "As in the run."),
            "rt": (float, "As in the run, in seconds."),
            "intensity": (float, "As in the run."),
            "charge": (int, "0 if unknown."),
            "aligned_rt": (float, "After correction."),
            "probability": (float, "That it belongs to its group. Null if it is alone."),
        },
    ),
    "cutting_rates": (
        "A row for each of a sample's 40 rates that `proteolysis exo` stored.",
        {
            "sample": (str, "As the table gives it."),
            "terminus": (str, "N or C."),
            "residue": (str, "The one that is cut off."),
            "rate": (float, "A sample's rates add up to 1."),
            "rate_low": (float, _LOW),
            "rate_high": (float, _HIGH),
            "informed": (bool, "Whether the data say more than the prior."),
            "r_hat": (float, "Near 1 where the chains agree."),
            "effective_draws": (int, "How many independent draws the chains are worth."),
            "group": (str, "The sample's, or null."),
            "time": (str, "The time point, as the table gives it, or null."),
            "readings": (int, "How many peptides the sample shows."),
        },
    ),
    "activities": (
        "A row for each activity or starting amount that `proteolysis endo` stored.",
        {
            "sample": (str, "The sample, group or table whose runs were fitted together."),
            "kind": (str, "activity or amount."),
            "name": (str, "The peptidase or the peptide."),
            "value": (
                float,
                "Cuts of an ideal site in a unit of time; or the amount at the start.",
            ),
            "low": (float, _LOW),
            "high": (float, _HIGH),
            "group": (str, "The group that was fitted, or the sample's, or null."),
            "r_squared": (float, "The share of the changes over time that the fit explains."),
            "fit_p_value": (float, "Small where the misfit is more than noise; null if untested."),
            "verdict": (str, "good, poor fit, undetermined or untested."),
        },
    ),
}


def columns_of(kind: str) -> Sequence[str]:
    _, columns = RESULTS[kind]
    return list(columns)
