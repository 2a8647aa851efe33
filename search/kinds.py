"""The kinds of library. All that differs between them is gathered here, in one object each.

To add a kind, write its functions and its searcher, make a `Kind` of them, and give it a
name in `_KINDS` and in `settings.KINDS`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from speclib.ingest.jobs.kind import BuildKind, Job
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum

if TYPE_CHECKING:  # slow to import
    from speclib.search.searcher import Searcher


@dataclass(frozen=True, kw_only=True)
class Kind(BuildKind):
    """How one kind of library is built (see `BuildKind`), searched and shown."""

    searcher: Callable[[Path, str], "Searcher"]  # takes the library, and what to search against
    needs_precursor: bool  # whether a query must have one
    identified_summary: str  # a line of build's summary, with names from `Library.info`
    pages: tuple[str, ...]  # the paths of its pages, each shown if the library has content for it
    minor_columns: tuple[str, ...]  # of a search's rows: a table for people leaves them out


@dataclass(frozen=True)
class Deferred:
    """A function or class, named as `module:name`, that is imported when it is first called.

    So a build does not wait for the searchers to load, nor a search for the jobs.
    """

    name: str

    def __call__(self, *arguments: Any) -> Any:
        return resolve_name(self.name)(*arguments)


def _any_spectrum(spectrum: Spectrum) -> bool:
    return True


def _has_precursor(spectrum: Spectrum) -> bool:
    return bool(spectrum.precursor_mz)


_OF_PROTEINS = ("pmf", "proteins", "statistics", "gels", "compare")
_LAST_PAGES = ("results", "sql", "api")
# The verdict and the note say as much as these columns.
_MINOR = ("identified", "drift_ppm", "sample", "replicates", "agreeing")

PROTEINS = Kind(
    accepts=_any_spectrum,
    ms_level=1,
    group=Deferred("speclib.ingest.jobs.fingerprints:group_fingerprints"),
    grows_in_place=True,
    identify=Deferred("speclib.ingest.jobs.identify:identify_proteins"),
    labels_are_peptides=False,
    searcher=Deferred("speclib.search.searcher:Searcher"),
    needs_precursor=False,
    identified_summary=(
        "{identified_clusters:,} of {clusters:,} clusters, as {identified_proteins:,} proteins"
    ),
    pages=(
        "",
        "overview",
        "clusters",
        "spectra",
        *_OF_PROTEINS,
        "shifts",
        "quantify",
        *_LAST_PAGES,
    ),
    minor_columns=(*_MINOR, "taxon"),
)

ORGANISMS = replace(
    PROTEINS,
    group=Deferred("speclib.ingest.jobs.organisms:group_organisms"),
    grows_in_place=False,
    extra_jobs=(Job("model", ("cluster",), Deferred("speclib.ingest.jobs.model:learn_model")),),
    searcher=Deferred("speclib.search.organisms:OrganismSearcher"),
    pages=(
        *("", "markers", "overview", "labels", "clusters", "tree", "validation", "spectra"),
        *_OF_PROTEINS,
        *_LAST_PAGES,
    ),
    minor_columns=(*_MINOR, "matched_peaks", "expect", "q_value"),
)

TANDEM = Kind(
    accepts=_has_precursor,  # a run's survey scans are no fault, but have no place here
    refusal="Spectra without a precursor are left out of an MS/MS library",
    ms_level=2,
    group=Deferred("speclib.ingest.jobs.tandem:group_by_ion"),
    grows_in_place=False,
    identify=Deferred("speclib.ingest.jobs.tandem:annotate_fragments"),
    labels_are_peptides=True,
    searcher=Deferred("speclib.search.tandem:TandemSearcher"),
    needs_precursor=True,
    identified_summary="{annotated_clusters:,} of {clusters:,} clusters have a peptide",
    pages=("", "overview", "clusters", "spectra", "shifts", *_LAST_PAGES),
    minor_columns=(*_MINOR, "expect", "name", "taxon"),
)

_KINDS = {"proteins": PROTEINS, "organisms": ORGANISMS, "msms": TANDEM}


def kind_of(settings: Settings) -> Kind:
    """Return the kind of the library that has these settings."""
    return _KINDS[settings.kind]
