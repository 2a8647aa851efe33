"""Bones named by their collagen markers, as rows."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from speclib.cleaning.clean import with_heights
from speclib.cleaning.collagen import fit_collagen, own_peptides
from speclib.cleaning.isotopes import find_isotopes
from speclib.cleaning.peptide_fit import Peptides
from speclib.cleaning.quality import why_each_poor
from speclib.picking.pick import as_peak_list
from speclib.rows import Rows, first_panels
from speclib.search.replicates import Sample, by_sample
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum
from speclib.taxa.lineages import Lineage, common_ancestry
from speclib.taxa.markers import deamidation
from speclib.taxa.markers.assignment import Assigner, Assignment, parting_markers, widest_exact
from speclib.taxa.markers.matching import FOUND, Matcher, Matches, Peaks, tallest
from speclib.taxa.markers.panel import DEAMIDATION, UNKNOWN, Panel, family_of
from speclib.taxa.markers.resolution import are_isotopes_merged
from speclib.work import track

# Plotly is slow to import, so the figure is loaded only when one is drawn.
if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_NAMED = 3  # markers or taxa in one sentence
_FAR_BETTER = np.log(30)  # the log likelihood by which a taxon that was ruled out bars any name
_MERGED = "the isotopes are not resolved, so the masses are unreliable"


class Query(NamedTuple):
    peaks: Spectrum
    profile: Spectrum | None  # the part of a raw profile that shows deamidation
    is_merged: bool = False  # the profile does not resolve isotopes


class TaxonRow(NamedTuple):
    """The answer for a query or a sample. The defaults make the row of one that is too poor."""

    query: str
    taxon: str | None = None
    verdict: str = "poor"
    confidence: float | None = None
    markers_found: int = 0
    markers_known: int = 0
    candidates: str | None = None
    parted_by: str | None = None
    drift_ppm: float | None = None
    deamidation: float | None = None
    deamidation_sd: float | None = None
    replicates: int = 1
    note: str | None = None
    lineage: str | None = None


class MarkerRow(NamedTuple):
    """One mass of one marker, and the peak that matched it, if any did."""

    query: str
    spectrum: str
    marker: str
    marker_mz: float
    found: bool = False
    mz: float | None = None
    error_ppm: float | None = None
    height: float | None = None
    deamidated: bool | None = None
    likelihood_ratio: float | None = None
    supports: str = ""  # the candidates that have this peptide


class _Calibrated(NamedTuple):
    peaks: Peaks
    drift_ppm: float  # at m/z 1500
    deamidation: deamidation.Deamidation | None


class Bone(NamedTuple):
    """The answer for one sample."""

    row: TaxonRow
    spectra: list[Spectrum]  # those that it rests on
    assignment: Assignment | None
    agreeing: int = 0  # of those spectra


def as_query(spectrum: Spectrum, settings: Settings) -> Query:
    """Pick a profile's peaks, and keep only as much of it as deamidation needs."""
    peaks = as_peak_list(spectrum, settings)
    if peaks is spectrum or spectrum.intensity is None:
        return Query(peaks, None)
    near = np.abs(spectrum.mz - deamidation.MZ) < 2 * deamidation.REACH
    part = Spectrum(spectrum.mz[near], spectrum.intensity[near])
    return Query(peaks, part, are_isotopes_merged(spectrum, peaks))


class MarkerSearch:
    """The answers for some queries. With `samples`, the replicates of each get one answer."""

    def __init__(
        self,
        panel: Panel,
        queries: Sequence[Query],
        settings: Settings,
        samples: Sequence[str | None] | None = None,
    ) -> None:
        self.panel = panel
        self._matcher = Matcher(panel)
        self._assigner = Assigner(panel)
        self._whole = (Matcher(panel.whole), Assigner(panel.whole)) if panel.whole else None
        self._merged = {query.peaks for query in queries if query.is_merged}
        self.settings, self.sample_names = settings, samples
        self.spectra = spectra = [query.peaks for query in queries]
        collagen = own_peptides(panel.calibrants())
        self._calibrated = dict(_calibrate(queries, collagen, settings))
        faults = why_each_poor(spectra, settings, collagen)
        poor = [
            fault or (None if spectrum in self._calibrated else "too few known collagen peptides")
            for spectrum, fault in zip(spectra, faults, strict=True)
        ]
        poor = [
            f"{reason}: {_MERGED}" if reason and query.is_merged else reason
            for query, reason in zip(queries, poor, strict=True)
        ]
        self._poor = dict(zip(spectra, poor, strict=True))
        self._samples = by_sample(spectra, samples or [None] * len(spectra), poor)

    @cached_property
    def _answers(self) -> list[Bone]:
        return [self._answer(sample) for sample in track(self._samples, "Matching markers")]

    def bone_of(self, replicates: Sequence[Spectrum]) -> Bone:
        """Return one answer for some of the queries' peak lists."""
        poor = [self._poor[spectrum] for spectrum in replicates]
        (sample,) = by_sample(replicates, [replicates[0].name or "?"] * len(replicates), poor)
        return self._answer(sample)

    def matched(self, spectrum: Spectrum) -> tuple[Peaks, Matches]:
        """Return a query's calibrated peaks, and which of them show each marker."""
        return self._calibrated[spectrum].peaks, self._match(spectrum)

    def found_peptides(self, replicates: Sequence[Matches]) -> np.ndarray:
        """Return whether these replicates show each peptide of the panel."""
        return self._matcher.evidence(replicates).ratio >= FOUND

    def taxa(self) -> Rows:
        """Return a row for each query or sample. Columns that cannot apply are left out."""
        rows = [answer.row for answer in self._answers]
        unused = {"replicates"} if self.sample_names is None else set()
        if all(row.deamidation is None for row in rows):
            unused |= {"deamidation", "deamidation_sd"}
        columns = [column for column in TaxonRow._fields if column not in unused]
        values = ([getattr(row, column) for column in columns] for row in rows)
        taxa = Rows(columns, values, self._figure)
        taxa.minor = ("lineage", "drift_ppm")
        return taxa

    def evidence(self) -> Rows:
        """Return a row for each mass of the candidates' markers, in each spectrum."""
        rows = (
            row
            for answer in self._answers
            for spectrum in answer.spectra
            for row in self._marker_rows(answer, spectrum)
        )
        return Rows(MarkerRow._fields, rows, self._figure)

    def _match(self, spectrum: Spectrum) -> Matches:
        return self._matcher.match(self._calibrated[spectrum].peaks)

    def _assign(self, replicates: Sequence[Matches]) -> Assignment:
        return self._assigner.assign(self._matcher.evidence(replicates))

    def _answer(self, sample: Sample) -> Bone:
        name = sample.name or (sample.good[0] if sample.good else sample.poor[0][0]).name
        row = TaxonRow(name, replicates=len(sample.good) + len(sample.poor))
        if not sample.good:
            reasons = sorted({reason for _, reason in sample.poor})
            return Bone(row._replace(note="; ".join(reasons)), [], None)
        matches = [self._match(spectrum) for spectrum in sample.good]
        assignment = self._assign(matches)
        notes = [self._explanation(assignment)]
        alone = [self._assign([one]) for one in matches] if len(matches) > 1 else []
        dissent = sum(bool(_conflict([assignment.lineage, one.lineage])) for one in alone)
        if conflict := _conflict([one.lineage for one in (assignment, *alone)]):
            dissent = max(dissent, 1)
            said = zip(sample.good, alone, strict=True)
            names = [f"{one.name} is {its.lineage[-1]}" for one, its in said if its.lineage]
            notes = ["replicates disagree: " + _some(names)]
            assignment = assignment._replace(
                lineage=common_ancestry(conflict),
                candidates=sorted(
                    {taxon for one in (assignment, *alone) for taxon in one.candidates}
                ),
                is_listed=True,
            )
        if better := self._ruled_out_but_better(sample.good):
            notes = [f"taxa that were ruled out fit far better: {_some(better)}"]
            assignment = assignment._replace(lineage=(), is_listed=False)
        if assignment.second and assignment.is_listed:
            notes.append(f"the bone may be mixed: it also has {self._variants(assignment.second)}")
        if self._merged.intersection(sample.good):
            notes.append(_MERGED)
        if sample.poor:
            poor = sorted(f"{spectrum.name} ({reason})" for spectrum, reason in sample.poor)
            notes.append("left out as poor: " + _some(poor))
        row = self._measured(self._named(row, assignment), sample.good)
        row = row._replace(note="; ".join(filter(None, notes)) or None)
        row = row._replace(confidence=None) if conflict else row
        return Bone(row, sample.good, assignment, len(sample.good) - dissent)

    def _ruled_out_but_better(self, spectra: Sequence[Spectrum]) -> list[str]:
        """Return the best taxa of the whole panel, if they fit far better than any that is left."""
        if self._whole is None:
            return []
        matcher, assigner = self._whole
        matches = [matcher.match(self._calibrated[spectrum].peaks) for spectrum in spectra]
        merit = assigner.assign(matcher.evidence(matches)).merit
        left = {taxon.lineage for taxon in self.panel.taxa}
        is_left = np.array([taxon.lineage in left for taxon in assigner.panel.taxa])
        if merit.max() < merit[is_left].max() + _FAR_BETTER:
            return []
        best = np.flatnonzero(merit > merit.max() - np.log(2))
        return sorted(assigner.panel.taxa[taxon].name for taxon in best)

    def _named(self, row: TaxonRow, assignment: Assignment) -> TaxonRow:
        found = int(assignment.found.sum())
        known = int(self.panel.known[assignment.best].sum())
        row = row._replace(markers_found=found, markers_known=known, verdict="chance")
        if found < self._assigner.min_found:
            return row
        names = self._names(assignment.candidates)
        lineage = assignment.lineage
        verdict = "ambiguous" if assignment.is_listed else "related"
        is_exact = len(lineage) >= len(widest_exact(self.panel.taxa[assignment.best].lineage))
        if assignment.is_listed and is_exact and len(names) == 1:
            verdict = "identified"
        return row._replace(
            taxon=lineage[-1] if lineage else None,
            lineage=";".join(lineage) or None,
            verdict=verdict,
            confidence=round(assignment.confidence, 3) if lineage else None,
            candidates="; ".join(names),
            parted_by=self._parted_by(assignment.candidates),
        )

    def _measured(self, row: TaxonRow, spectra: Sequence[Spectrum]) -> TaxonRow:
        calibrated = [self._calibrated[spectrum] for spectrum in spectra]
        drifts = np.array([one.drift_ppm for one in calibrated])
        if not self._merged.intersection(spectra):  # merged isotopes would pass for drift
            row = row._replace(drift_ppm=round(float(drifts[np.abs(drifts).argmax()]), 1))
        mean = deamidation.mean_deamidation(
            [one.deamidation for one in calibrated if one.deamidation]
        )
        if mean is None:
            return row
        return row._replace(deamidation=round(mean.share, 3), deamidation_sd=round(mean.sd, 3))

    def _explanation(self, assignment: Assignment) -> str | None:
        """Say why the answer is not simply the common ancestor of the candidates."""
        panel = self.panel
        if assignment.found.sum() < self._assigner.min_found:
            return f"fewer than {self._assigner.min_found} markers of any taxon were found"
        lacking = np.flatnonzero(panel.known[assignment.best] & ~assignment.found)
        missing = [panel.markers[marker] for marker in lacking]
        best = panel.taxa[assignment.best]
        against = f"it lacks a clear {_some(missing)}" if missing else ""
        if assignment.contrary:
            against = f"it has {self._variants(assignment.contrary)}"
        if not assignment.is_listed:
            return "no listed taxon fits well" + (against and f": unlike {best.name}, {against}")
        shared = common_ancestry([panel.taxa[taxon].lineage for taxon in assignment.candidates])
        if not shared:
            return "the candidates have no known ancestor in common"
        if shared == assignment.lineage:
            return None
        note = f"{shared[-1]} fits best, but the bone may be of a relative that is not listed"
        if assignment.contrary or 0 < len(missing) <= _MOST_NAMED:
            note += f", since {against}"
        if not assignment.lineage and not family_of(best.lineage):
            note += "; no family is known that could be named instead"
        return note

    def _variants(self, peptides: Sequence[int]) -> str:
        """Return words such as `B at 1453.7, C at 1550.8`."""
        panel = self.panel
        return _some(
            [f"{panel.markers[panel.marker_of[one]]} at {self._masses(one)}" for one in peptides]
        )

    def _parted_by(self, candidates: list[int]) -> str | None:
        """Return words such as `G: 3017.5/3033.5 Ovis aries, or 3077.5/3093.5 Capra hircus`."""
        for marker, holders in parting_markers(self.panel, candidates).items():
            sides = [
                f"{self._masses(peptide)} {_some(self._names(taxa))}"
                for peptide, taxa in holders.items()
            ]
            return f"{self.panel.markers[marker]}: {', or '.join(sides)}"
        return None

    def _names(self, taxa: Iterable[int]) -> list[str]:
        return sorted({self.panel.taxa[taxon].name for taxon in taxa})

    def _masses(self, peptide: int) -> str:
        return "/".join(f"{mz:.1f}" for mz in self.panel.peptides[peptide].masses)

    def _marker_rows(self, answer: Bone, spectrum: Spectrum) -> Iterator[MarkerRow]:
        """Yield the usual forms of the candidates' peptides, and any other form that was found."""
        if answer.assignment is None:
            return
        panel = self.panel
        peaks = self._calibrated[spectrum].peaks
        matches = self._match(spectrum)
        candidates = np.array(answer.assignment.candidates)
        is_found = self.found_peptides([matches])
        others = answer.assignment.contrary + answer.assignment.second
        peptides = {*panel.table[candidates].ravel().tolist(), *others}
        for peptide in sorted(peptides - {UNKNOWN}, key=lambda one: (panel.marker_of[one], one)):
            marker = panel.marker_of[peptide]
            holders = candidates[panel.table[candidates, marker] == peptide]
            supports = _some(self._names(holders)) or "no candidate"
            if len(holders) == len(candidates) > 1:
                supports = "all candidates"
            for i, form in enumerate(panel.peptides[peptide].forms):
                name = panel.markers[marker]
                row = MarkerRow(answer.row.query, spectrum.name, name, form.mz, supports=supports)
                if matches.ratio[peptide, i] > 1:
                    row = row._replace(found=bool(is_found[peptide]))
                    yield _with_peak(row, peaks, matches, (peptide, i))
                elif form.weight == 1:
                    yield row

    def _figure(self) -> "Figure":
        """Draw the first few spectra that hold collagen, each with its markers."""
        from speclib.figures.markers import Marked, marked_spectra

        pairs = [(answer, spectrum) for answer in self._answers for spectrum in answer.spectra]
        panels = []
        for answer, spectrum in first_panels(pairs):
            row = answer.row
            name = spectrum.name if spectrum.name == row.query else f"{row.query}, {spectrum.name}"
            title = f"{name}: {row.taxon or 'no answer'} ({row.verdict})"
            markers = Rows(MarkerRow._fields, self._marker_rows(answer, spectrum))
            panels.append(Marked(title, *self._calibrated[spectrum].peaks, markers))
        return marked_spectra(panels)


def _calibrate(
    queries: Sequence[Query], collagen: Peptides, settings: Settings
) -> Iterator[tuple[Spectrum, _Calibrated]]:
    """Yield the queries that hold collagen, calibrated on it and without their isotope peaks."""
    read = with_heights(PeakLists.of([query.peaks for query in queries]))
    read = read.keep((read.intensity > 0) & settings.mass_range.holds(read.mz))
    # Picked peaks have no isotopes, and a neighbour one dalton up is another peptide.
    is_picked = read.spread(np.array([query.profile is not None for query in queries], bool))
    lists = read.keep(is_picked | ~find_isotopes(read, settings.tolerance))
    fit = fit_collagen(lists, settings.max_drift, collagen)
    for i in np.flatnonzero(fit.found).tolist():
        offset, slope = float(fit.offset[i]), float(fit.slope[i])
        peaks = tallest(offset + slope * lists.mz[lists.span(i)], lists.intensity[lists.span(i)])
        measured = None
        if (profile := queries[i].profile) and profile.intensity is not None:
            measured = deamidation.measure_deamidation(
                offset + slope * profile.mz, profile.intensity
            )
        drift = (1500 / (offset + slope * 1500) - 1) * 1e6
        yield queries[i].peaks, _Calibrated(peaks, drift, measured)


def _with_peak(row: MarkerRow, peaks: Peaks, matches: Matches, form: tuple[int, int]) -> MarkerRow:
    """Fill in the row from the match of its form, which is a place in the panel's arrays."""
    mz = float(peaks.mz[matches.peak[form]])
    expected = row.marker_mz + (DEAMIDATION if matches.deamidated[form] else 0)
    return row._replace(
        mz=round(mz, 4),
        error_ppm=round((mz / expected - 1) * 1e6, 1),
        height=float(matches.height[form]),
        deamidated=bool(matches.deamidated[form]),
        likelihood_ratio=round(float(matches.ratio[form]), 1),
    )


def _conflict(lineages: Sequence[Lineage]) -> list[Lineage]:
    """Return the most exact of these lineages if they lie on different branches, or else none."""
    tips = {
        lineage
        for lineage in lineages
        if not any(other[: len(lineage)] == lineage != other for other in lineages)
    }
    return sorted(tips) if len(tips) > 1 else []


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
