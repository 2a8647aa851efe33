"""The plate report of bones that were named by their markers."""

from typing import Any

import numpy as np

from speclib.figures.mirror import Side
from speclib.search import rivals
from speclib.search.markers import Bone, MarkerSearch
from speclib.search.plates.report import Answer, Group, PlateReport, Wording, lay_out
from speclib.search.sentences import markers_sentence
from speclib.spectra.peaklists import PeakLists
from speclib.taxa.markers.assignment import Assignment
from speclib.taxa.markers.matching import FOUND, Matches
from speclib.taxa.markers.panel import UNKNOWN, Panel

_MOST_DRAWN = 200  # peaks of a query, besides its markers
_WORDING = Wording(
    subject="taxon",
    score="The number of the best taxon's markers that were found.",
    quality="Poor: too bad to judge. Weak: under half of the best taxon's markers were found. "
    "The number counts the spectrum's peaks.",
)


def report_of_markers(search: MarkerSearch, panel_name: str, among: str) -> PlateReport:
    """Judge each sample and each well."""

    def judge(groups: list[Group]) -> list[Answer]:
        return [_answer(search, group) for group in groups]

    listed, plates = lay_out(search.spectra, search.sample_names, judge)
    panel = search.panel
    about = f"{panel_name}, with {len(panel.taxa):,} taxa and {len(panel.markers):,} markers"
    facts = {"Markers": about} | ({"Only among": among} if among else {})
    return PlateReport(listed, plates, _WORDING, search.settings, facts)


def _answer(search: MarkerSearch, group: Group) -> Answer:
    bone = search.bone_of(group)
    row = bone.row
    is_weak = row.markers_found < row.markers_known / 2
    fields: dict[str, Any] = {
        "verdict": row.verdict,
        "sentence": markers_sentence(row._asdict()),
        "named": row.taxon,
        "confidence": row.confidence,
        "candidates": row.candidates if row.verdict != "identified" else None,
        "quality": "poor" if row.verdict == "poor" else "weak" if is_weak else "good",
        "replicates": row.replicates,
        "agreeing": bone.agreeing,
        "note": "; ".join(filter(None, [row.note, _how_to_part(row.parted_by)])) or None,
    }
    if bone.assignment is None:
        peaks = PeakLists.of(group[:1]).tallest(_MOST_DRAWN)
        drawn = rivals.alone(group[0].name, peaks.mz, peaks.intensity)
        return Answer(spectrum=group[0], mirrored=drawn, peaks=len(group[0]), **fields)
    return Answer(**fields, **_best_two(search, bone, bone.assignment))


def _how_to_part(parted_by: str | None) -> str | None:
    return parted_by and f"the candidates differ in {parted_by}"


def _best_two(search: MarkerSearch, bone: Bone, assignment: Assignment) -> dict[str, Any]:
    """Return the fields of an `Answer` that describe the best taxon and the runner-up."""
    panel, best = search.panel, assignment.best
    each = [search.matched(spectrum) for spectrum in bone.spectra]
    # The replicate that shows most of the best taxon's markers is drawn.
    place = int(np.argmax([_found(panel, matches, best).sum() for _, matches in each]))
    spectrum, (peaks, matches) = bone.spectra[place], each[place]
    rival = _runner_up(panel, assignment)
    ours = _marked_peaks(panel, matches, best, len(peaks.mz))
    theirs = ours if rival is None else _marked_peaks(panel, matches, rival, len(peaks.mz))
    drawn = ours | theirs | (peaks.height >= np.sort(peaks.height)[-_MOST_DRAWN:][0])
    query = Side(spectrum.name, peaks.mz[drawn], peaks.height[drawn], ours[drawn])
    fields = {"spectrum": spectrum, "peaks": len(peaks.mz), "score": bone.row.markers_found}
    below = _markers_side(panel, matches, best)
    if len(tied := {panel.taxa[taxon].name for taxon in assignment.candidates}) > 1:
        below = below._replace(name=f"the {len(tied)} candidates")
    if rival is None:
        return fields | {"best_match": below.name, "mirrored": rivals.mirrored(query, below)}
    name, leaning = panel.taxa[rival].name, (ours.astype(float) - theirs)[drawn]
    is_found = search.found_peptides([matches for _, matches in each])
    return fields | {
        "best_match": below.name,
        "mirrored": rivals.mirrored(query, below, name, leaning),
        "runner_up": name,
        "runner_up_score": int(is_found[_peptides(panel, rival)].sum()),
    }


def _runner_up(panel: Panel, assignment: Assignment) -> int | None:
    """Return the likeliest taxon that is not among the candidates."""
    taken = {panel.taxa[taxon].name for taxon in (assignment.best, *assignment.candidates)}
    by_merit = np.argsort(-assignment.merit, kind="stable").tolist()
    return next((taxon for taxon in by_merit if panel.taxa[taxon].name not in taken), None)


def _peptides(panel: Panel, taxon: int) -> np.ndarray:
    return panel.table[taxon][panel.table[taxon] != UNKNOWN]


def _found(panel: Panel, matches: Matches, taxon: int) -> np.ndarray:
    """Return, for each form of each of the taxon's peptides, whether a peak shows it."""
    return matches.ratio[_peptides(panel, taxon)] >= FOUND


def _marked_peaks(panel: Panel, matches: Matches, taxon: int, count: int) -> np.ndarray:
    """Return, for each of the query's peaks, whether it is a marker of this taxon."""
    marked = np.zeros(count, bool)
    marked[matches.peak[_peptides(panel, taxon)][_found(panel, matches, taxon)]] = True
    return marked


def _markers_side(panel: Panel, matches: Matches, taxon: int) -> Side:
    """Return the taxon's usual masses, and any other that was found, as peaks of one height."""
    peptides, found = _peptides(panel, taxon), _found(panel, matches, taxon)
    shown = (panel.weight[peptides] == 1) | found
    markers = panel.marker_of[peptides[shown.nonzero()[0]]]
    names = [panel.markers[marker].rpartition("/")[2] for marker in markers]
    mz = panel.mz[peptides][shown]
    return Side(panel.taxa[taxon].name, mz, np.ones(len(mz)), found[shown], names)
