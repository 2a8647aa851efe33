"""What pages and reports call each column, what it means, and how its values are shown."""

import json
from typing import Any, NamedTuple

from speclib.output import shown
from speclib.schema.views import VIEWS


class Heading(NamedTuple):
    words: str
    meaning: str = ""  # shown on pointing at the heading


_HEADINGS = {
    "accession": Heading("Protein", "Its accession in the FASTA file."),
    "agreeing": Heading("Agreeing", "The replicates that support this answer."),
    "ancestor": Heading("Ancestor only", "Samples that got a true ancestor, but not the label."),
    "best_label": Heading("Best label", "The label that scored best with this sample left out."),
    "calibrated": Heading("Calibrated", "Whether its masses were corrected on known peaks."),
    "cluster": Heading("Group", "The branch that it lies on, at the cut."),
    "cluster_id": Heading("Cluster", "The number of an entry of the library."),
    "confidence": Heading(
        "Confidence", "The chance that the taxon is right, if the references have this organism."
    ),
    "confused_with": Heading("Confused with", "Other labels that scored best for its samples."),
    "counts": Heading("Counts", "What the job counted."),
    "coverage": Heading("Coverage", "The share of the protein's residues in matched peptides."),
    "description": Heading("Description", "From the protein's header in the FASTA file."),
    "elsewhere": Heading("Other labels", "How many other labels usually have a peak here."),
    "error_ppm": Heading("Error (ppm)", "The peak's mass less the peptide's, after calibration."),
    "expect": Heading(
        "Expect", "How many matches this good chance would give in one search. Lower is better."
    ),
    "first_residue": Heading("From", "The place of the peptide's first residue in the protein."),
    "in_relatives": Heading(
        "In relatives", "The highest share of spectra with this peak, among its nearest relatives."
    ),
    "intensity": Heading("Intensity", "The peak's height."),
    "is_noise": Heading("Noise", "Whether contaminants, not a sample, hold the cluster together."),
    "label": Heading("Label", "The name that the library's maker gave it."),
    "last_residue": Heading("To", "The place of the peptide's last residue in the protein."),
    "log10_ratio": Heading("Log₁₀ ratio", "0.3 is twice as much, and -0.3 half as much."),
    "marker": Heading("Known marker", "The established collagen marker that has this mass."),
    "mass": Heading("Mass (Da)", "Its mass without a charge."),
    "matched_peaks": Heading("Matched peaks", "Peaks that lie within the tolerance of a match."),
    "misnamed_if_absent": Heading(
        "Misnamed if absent", "Its samples that get another label's name when it is left out."
    ),
    "mz": Heading("m/z", "Mass over charge, after any calibration."),
    "mz_sd": Heading("Spread of m/z", "The standard deviation among the cluster's spectra."),
    "name": Heading("Name", "From its file."),
    "named_for_strangers": Heading(
        "Named for strangers", "Other labels' samples that get this name when theirs is left out."
    ),
    "noise": Heading("Removed as", "Why the peak was removed. It is empty for one that was kept."),
    "note": Heading("Note", "What the verdict alone does not say."),
    "occurrence": Heading("Occurrence", "The share of the entry's spectra that have this peak."),
    "p_value": Heading("p-value", "How often chance alone would give so strong a result."),
    "peaks": Heading("Peaks", "The number of its peaks."),
    "peptide_mz": Heading("Peptide's m/z", "As calculated from its sequence."),
    "pi": Heading("pI", "The isoelectric point, calculated from the sequence."),
    "q_value": Heading("q-value", "The share of false results among all that are this good."),
    "quality": Heading("Quality", "How well the data support a judgement."),
    "rank": Heading("Rank", "Its place, from 1 for the best or tallest."),
    "replicates": Heading("Replicates", "How many of the sample's spectra agree with its answer."),
    "representative": Heading("Representative", "Whether it is the most typical of its group."),
    "right": Heading("Right", "Samples that were identified as their own label."),
    "runner_up": Heading("Runner-up", "The best entry that is something else, with its score."),
    "sample": Heading("Sample", "One strain, animal, bone or spot. Its spectra are replicates."),
    "samples": Heading("Samples", "Strains, animals, bones or spots. Replicates count once."),
    "score": Heading("Score", "How good the match is. Higher is better."),
    "sequence": Heading("Sequence", "The residues, from the N-terminus."),
    "size": Heading("Spectra", "The spectra in the cluster."),
    "source": Heading("File", "The file that it was read from."),
    "spectra": Heading("Spectra", "The number of its spectra."),
    "spectrum_id": Heading("Spectrum", "The number of a stored spectrum."),
    "suspects": Heading("Suspects", "Samples that look mislabelled."),
    "taxon": Heading("Taxon", "The most exact name that the evidence supports."),
    "taxon_if_absent": Heading("Taxon if absent", "What it is called without its own label."),
    "twins": Heading("Twins", "Labels that the library cannot tell this one from."),
    "unanswered": Heading("No name", "Samples that got no name."),
    "unmatched_peaks": Heading("Unmatched peaks", "Peaks that this protein does not explain."),
    "untested": Heading("Untested", "A label's only sample cannot be left out."),
    "verdict": Heading("Verdict", "What the match is worth. Only Identified names the entry."),
    "wells": Heading("Wells", "Where its spectra were on the plate."),
    "wrong": Heading("Wrong", "Samples that got a false name, at any rank."),
}
_SHARES = {
    "confidence",
    "coverage",
    "in_relatives",
    "misnamed_if_absent",
    "named_for_strangers",
    "occurrence",
    "share",
}


def heading(column: str) -> Heading:
    """Return a column's heading. One that is not listed takes its meaning from the SQL views."""
    if column in _HEADINGS:
        return _HEADINGS[column]
    comments = [view.columns[column] for view in VIEWS.values() if column in view.columns]
    meanings = {comment if isinstance(comment, str) else comment[1] for comment in comments}
    words = column.replace("_", " ").replace("mz", "m/z")
    return Heading(
        words if words.startswith("m/z") else words[:1].upper() + words[1:],
        meanings.pop() if len(meanings) == 1 else "",
    )


def percent(share: float) -> str:
    """Return a share in percent. Rounding never makes it look like all or nothing."""
    if 0 < share < 0.01:
        return f"{share:.1%}" if share >= 0.001 else "<0.1%"
    return ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def cell(value: Any, column: str) -> str:
    """Return a value as a page shows it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if column == "counts" and isinstance(value, str):  # of a job, as JSON
        counts = json.loads(value).items()
        return ", ".join(f"{name.replace('_', ' ')} {count}" for name, count in counts if count)
    if column == "confidence" and value == 1:  # No identification is certain.
        return ">99%"
    if column in _SHARES and isinstance(value, float) and 0 <= value <= 1:
        return percent(value)
    if column in ("intensity", "mz_sd", "seconds", "volume", "pi") and isinstance(value, float):
        return f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"
    if column == "mass" and isinstance(value, float) and value > 10_000:
        return f"{value:.0f}"
    return shown(value, column)
