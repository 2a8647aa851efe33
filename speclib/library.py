"""The Python API. The command line calls these same functions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from speclib.chemistry.enzymes import parse_enzyme
from speclib.errors import InputError, OnError, SettingError
from speclib.inputs import File, Files, Queries, listed, paths, peak_lists
from speclib.rows import Rows
from speclib.search.kinds import kind_of
from speclib.search.latest import Latest
from speclib.settings import Settings, parse_settings
from speclib.spectra.spectrum import Spectrum
from speclib.work import track

# The layers below are imported where they are used: together they take a second to load.
if TYPE_CHECKING:
    from speclib.ingest.jobs.build import Delivery
    from speclib.search.plates.saving import ReportFile
    from speclib.search.reports.tree import Tree


@dataclass(frozen=True)
class Report:
    """What `ingest` or `build` did."""

    read: int
    added: int  # the rest were in the library already
    skipped: list[InputError]
    jobs: list[str]  # that were out of date, and ran
    changed: int = 0  # stored spectra that their files no longer hold as they were
    replaced: int = 0  # those of them that were taken out, with `replace`
    labels_set: int = 0  # on spectra that had none
    labels_replaced: int = 0
    labels_removed: int = 0
    labels_missing: int = 0  # spectra without one, of the inputs or else of the library
    labels_unmatched: int = 0  # rows of the table that name no spectrum


class Library:
    """A spectral library in one DuckDB file, which the first `ingest` or `build` makes.

    Settings are keyword arguments, such as `tolerance="30ppm"`. The library remembers them.
    """

    def __init__(self, path: File) -> None:
        self.path = Path(path)
        self._latest = Latest(self.path)

    def __repr__(self) -> str:
        return f"Library({str(self.path)!r})"

    def ingest(
        self,
        inputs: Files = (),
        *,
        label: str | None = None,
        labels: File | None = None,
        lineages: File | None = None,
        spots: Files = (),
        unlabel: Files = (),
        replace: bool = False,
        scheduler: str | None = None,
        **settings: Any,
    ) -> Report:
        """Store the spectra in these files and folders. Bad ones are logged, and reported."""
        from speclib.ingest.jobs.build import Delivery

        given = Delivery(
            inputs=paths(inputs),
            label=label,
            labels=None if labels is None else Path(labels),
            lineages=None if lineages is None else Path(lineages),
            spots=paths(spots),
            unlabel=_names(unlabel),
            replace=replace,
            settings=settings,
        )
        return self._write(given, scheduler, run_jobs=False)

    def build(
        self,
        inputs: Files = (),
        *,
        label: str | None = None,
        labels: File | None = None,
        lineages: File | None = None,
        spots: Files = (),
        fasta: Files = (),
        unlabel: Files = (),
        replace: bool = False,
        scheduler: str | None = None,
        rebuild: bool = False,
        **settings: Any,
    ) -> Report:
        """Ingest any inputs, then calibrate, clean, cluster and identify, as far as is due."""
        from speclib.ingest.jobs.build import Delivery

        given = Delivery(
            inputs=paths(inputs),
            label=label,
            labels=None if labels is None else Path(labels),
            lineages=None if lineages is None else Path(lineages),
            spots=paths(spots),
            fasta=paths(fasta),
            unlabel=_names(unlabel),
            replace=replace,
            settings=settings,
        )
        return self._write(given, scheduler, run_jobs=True, rebuild=rebuild)

    def remove(
        self,
        *,
        sources: Files = (),
        spectra: Iterable[str | int] | str | int = (),
        gel_sets: Iterable[str] | str = (),
    ) -> int:
        """Take out files or folders, spectra by name or id, or gel sets.

        Returns the number of spectra that were removed.
        """
        from speclib.ingest.jobs.remove import remove

        return remove(self.path, _names(sources), _names(spectra), _names(gel_sets), kind_of)

    def store(self, rows: Rows, name: str | None = None) -> str:
        """Keep the rows of an analysis, in place of any of that kind and name.

        Returns a text that names their view, and the name that they are stored under.
        """
        from speclib.ingest.jobs.results import store_results

        return store_results(self.path, rows, name)

    def check(self) -> Rows:
        """Read the whole file, and count the `faults` against each rule of its consistency."""
        from speclib.schema import checks, store

        with store.reading(self.path) as db:
            return checks.check(db)

    def search(
        self,
        queries: Queries,
        *,
        top: int = 5,
        against: str = "consensus",
        measure: str | None = None,
        max_expect: float | None = None,
        mixtures: str | None = None,
        max_shift: float | None = None,
        rescore: bool = False,
        caution: float | str | None = None,
        samples: File | None = None,
        report: File | None = None,
        on_error: OnError | None = None,
    ) -> Rows:
        """Each query's best entries. `on_error` is as for `read`.

        With `samples`, a table of spectrum and sample, each sample gets one answer instead.
        `report` names an HTML file for the plate report.
        """
        _check_top(top)
        given = {
            "measure": measure,
            "max_expect": max_expect,
            "mixtures": mixtures,
            "max_shift": max_shift,
            "caution": caution,
        }
        if samples is not None and rescore:
            raise SettingError("rescoring is for single spectra, so leave out the samples table")
        if report is not None and rescore:
            raise SettingError("a report shows the library's own order, so leave out rescoring")
        chosen = parse_settings(given)
        queries = listed(queries)
        page = _report_file(report, [self.path, *queries, samples], on_error)
        searcher = self._latest.searcher(against)
        settings = replace(searcher.settings, **chosen)
        spectra = peak_lists(queries, settings, page.on_error if page else on_error)
        searcher.misfits.warn(spectra)
        named = None
        if samples is not None:
            from speclib.ingest.sheets.samples import samples_of

            named = samples_of(spectra, Path(samples)) if spectra else []
            rows = searcher.search_samples(spectra, named, top, settings)
        elif rescore:
            rows = searcher.search_rescored(spectra, top, settings)
        else:
            rows = searcher.search(spectra, top, settings)
        if page and spectra:
            from speclib.search.plates.of_search import report_of_search

            page.save(report_of_search(searcher, spectra, named, settings, self.path.name))
        is_labelled = against == "consensus" and all(x["label"] for x in rows if x["entry"])
        rows.minor = kind_of(settings).minor_columns + ("entry",) * is_labelled
        return rows

    def tree(
        self, *, of: str | None = None, cut: float | None = None, clusters: int | None = None
    ) -> "Tree":
        """The dendrogram of `labels`, `samples` or `spectra`: a row for each leaf.

        The rows have the `height` of the cut, and `newick()` gives the tree as text.
        """
        from speclib.search.reports.tree import tree

        return tree(self.path, of, cut, clusters)

    def matrix(
        self,
        queries: Queries | None = None,
        *,
        samples: File | None = None,
        on_error: OnError | None = None,
    ) -> Rows:
        """A row of aligned peaks for each query, or else for each of the library's spectra."""
        from speclib.ingest.sheets.samples import samples_of
        from speclib.search.reports.matrix import PeakMatrix

        if queries is None and samples is not None:
            raise SettingError("a table of samples is for queries, and there are none")
        matrix = self._latest.get("matrix", lambda: PeakMatrix(self.path))
        if queries is None:
            return matrix.of_library()
        spectra = peak_lists(queries, matrix.settings, on_error)
        return matrix.of_queries(spectra, samples_of(spectra, Path(samples)) if samples else ())

    def validate(self, *, show: str = "labels", caution: float | str | None = None) -> Rows:
        """Leave out each sample, then each label. Show `labels`, `samples` or the `confusion`."""
        from speclib.search.validation import validation_of

        return validation_of(self._latest, caution).rows(show)

    def fragments(self, step: str) -> Rows:
        """How an MS/MS library's peptides fragment: `svd`, `train` a model, or its `weights`."""
        from speclib.analyses.fragments import rows as fragments

        steps = {
            "svd": lambda: fragments.components(self.path, self._latest.kind()),
            "train": lambda: fragments.train(self.path, self._latest.kind()),
            "weights": lambda: fragments.weights(self.path),
        }
        if step not in steps:
            raise SettingError(f"{step!r} is not one of {', '.join(steps)}")
        return steps[step]()

    def rank_peptides(
        self, queries: Queries, peptides: Iterable[str], *, on_error: OnError | None = None
    ) -> Rows:
        """Each candidate's score for each query, by the library's fragmentation model."""
        from speclib.analyses.fragments import rows as fragments

        model = fragments.model_of(self.path)
        spectra = peak_lists(queries, Settings.of(preset="msms"), on_error)
        return fragments.rank(model, spectra, list(peptides))

    def sql(self, statement: str) -> Rows:
        """The result of a read-only SQL statement."""
        from speclib.ingest.statement_files import guard_files
        from speclib.schema import queries, store

        guard_files(statement, self.path)
        with store.reading(self.path) as db:
            return queries.run_sql(db, statement)

    def stats(self, report: str) -> Rows:
        """A report on the peptides of the identified proteins, such as `termini`."""
        from speclib.search.reports import peptides

        return peptides.report(self.path, report)

    def gels(
        self, *, gel_set: str | None = None, gel: str | None = None, protein: str | None = None
    ) -> Rows:
        """The spots of all or some gels. `protein` is a label, an accession or a cluster's id."""
        from speclib.search.reports.gels import gel_map

        return gel_map(self.path, gel_set, gel, protein and str(protein))

    def compare(
        self, set_a: str, set_b: str, *, test: str = "moderated", normalise: bool = True
    ) -> Rows:
        """Each protein's change in spot volume, from gel set A to B."""
        from speclib.search.reports.gels import compare

        return compare(self.path, set_a, set_b, test, normalise)

    def export(self, output: File, *, spectra: bool = False) -> int:
        """Write the entries, or each cleaned spectrum, in the format of the file's ending.

        A `.graphml` file gets the similarity graph. Returns the number written.
        """
        from speclib.ingest.export.library import export_library

        return export_library(self.path, Path(output), spectra, kind_of)

    def info(self) -> dict[str, Any]:
        """The library's totals and settings."""
        from speclib.ingest.jobs import schedule
        from speclib.schema import store

        with store.reading(self.path) as db:
            return schedule.summary(db, kind_of)

    def _write(
        self, given: "Delivery", scheduler: str | None, run_jobs: bool, rebuild: bool = False
    ) -> Report:
        """Store what is given and, with `run_jobs`, bring the library up to date."""
        from speclib.ingest.jobs.build import run_due_jobs, take_in
        from speclib.ingest.jobs.dask import on_cluster
        from speclib.schema import store

        with store.locked(self.path), on_cluster(scheduler):
            intake, labelled, changes, early_jobs = take_in(self.path, given, kind_of)
            # Another library's entries may have brought their settings, so the jobs ask again.
            jobs = run_due_jobs(self.path, kind_of, rebuild) if run_jobs else []
        return Report(
            read=len(intake.ids),
            added=intake.added,
            skipped=intake.skipped,
            jobs=list(dict.fromkeys(early_jobs + jobs)),
            changed=len(changes.old),
            replaced=len(changes.old) if given.replace else 0,
            labels_set=labelled.new,
            labels_replaced=labelled.replaced,
            labels_removed=labelled.removed,
            labels_missing=labelled.missing,
            labels_unmatched=labelled.unmatched,
        )


def read(inputs: Files, *, on_error: OnError | None = None) -> list[Spectrum]:
    """The spectra in these files and folders, as the files give them.

    The first bad file or record raises an InputError, unless `on_error` is there to take each.
    """
    from speclib.ingest import reader

    return list(reader.read(paths(inputs), on_error))


def inspect(inputs: Files, *, on_error: OnError | None = None, **settings: Any) -> Rows:
    """A row for each spectrum, as read. Settings matter only to the rows' `figure()`."""
    from speclib.ingest import inspection

    return inspection.inspect(paths(inputs), Settings.of(settings), on_error)


def peaks(
    inputs: Files, *, isotopes: bool = False, on_error: OnError | None = None, **settings: Any
) -> Rows:
    """A row for each peak that is picked from a profile, or read from a list."""
    from speclib.ingest import inspection

    return inspection.peaks(paths(inputs), Settings.of(settings), isotopes, on_error)


def pmf(
    queries: Queries,
    fasta: Files,
    *,
    top: int = 5,
    peptides: bool = False,
    learn_from: File | None = None,
    lineages: File | None = None,
    on_error: OnError | None = None,
    **settings: Any,
) -> Rows:
    """Each query's best proteins or, with `peptides`, the peaks of those that are identified.

    `learn_from` is a library whose identified proteins show which peptides are observable.
    `lineages` is a taxonomy, with which the setting `taxonomy` may name a higher taxon.
    """
    from speclib.ingest.digests import FastaProteins
    from speclib.search.pmf import fingerprint_each

    _check_top(top)
    chosen = Settings.of(settings)
    rules = None
    if learn_from is not None:
        from speclib.search.reports.peptides import learned_from

        rules = learned_from(Path(learn_from)).rules
    proteins = FastaProteins(paths(fasta), None if lineages is None else Path(lineages))
    spectra = peak_lists(queries, chosen, on_error, for_pmf=True)
    found = fingerprint_each(spectra, settings, proteins, rules, top)
    return found.peptides() if peptides else found.proteins()


def markers(
    queries: Queries,
    table: File | None = None,
    *,
    fasta: Files | None = None,
    lineages: File | None = None,
    samples: File | None = None,
    among: str | Sequence[str] = (),
    evidence: bool = False,
    report: File | None = None,
    on_error: OnError | None = None,
    **settings: Any,
) -> Rows:
    """Each bone's taxon, by a table of collagen markers or by collagen sequences.

    With `evidence`, a row for each marker instead. `among` names the only taxa to consider.
    `report` names an HTML file for the plate report.
    """
    from speclib.ingest.files.source import Source
    from speclib.ingest.sheets.panels import read_panel
    from speclib.ingest.sheets.samples import samples_of
    from speclib.ingest.sheets.taxonomies import open_taxonomy
    from speclib.inputs import spectra
    from speclib.search.markers import MarkerSearch, as_query

    chosen = Settings.of({"preset": "zooms"} | settings)
    if not parse_enzyme(chosen.enzyme).is_trypsin:
        raise SettingError(
            f"markers are tryptic peptides, so the enzyme cannot be {chosen.enzyme}."
        )
    queries, sequences = listed(queries), paths(fasta or ())
    page = _report_file(report, [*queries, table, *sequences, lineages, samples], on_error)
    panel = read_panel(
        table=None if table is None else Source.from_file(table),
        fasta=[Source.from_file(path) for path in sequences],
        taxonomy=None if lineages is None else open_taxonomy(Path(lineages)),
        among=among,
    )
    given = track(spectra(queries, page.on_error if page else on_error), "Reading spectra")
    bones = [as_query(spectrum, chosen) for spectrum in given]
    names = None if samples is None else samples_of([bone.peaks for bone in bones], Path(samples))
    search = MarkerSearch(panel, bones, chosen, names)
    if page and bones:
        from speclib.search.plates.of_markers import report_of_markers

        files = ", ".join(path.name for path in sequences or paths(table or ()))
        page.save(report_of_markers(search, files, ", ".join(_names(among))))
    return search.evidence() if evidence else search.taxa()


def _report_file(
    path: File | None, inputs: Iterable[object], on_error: OnError | None
) -> "ReportFile | None":
    if path is None:
        return None
    from speclib.search.plates.saving import ReportFile

    return ReportFile(path, inputs, on_error)


def _names(given: Iterable[File | int] | File | int) -> list[str]:
    """Return one name or several as a list of texts."""
    several = [given] if isinstance(given, str | int | PathLike) else given
    return [str(name) for name in several]


def _check_top(top: int) -> None:
    if top < 1:
        raise SettingError(f"top must be at least 1, not {top}")
