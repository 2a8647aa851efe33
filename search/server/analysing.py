"""The routes and pages of the further analyses."""

from functools import partial
from typing import Any

from flask import Response, abort, request

from speclib.analyses.fragments import rows as fragments
from speclib.analyses.shifts import rows as shifts
from speclib.analyses.standards import rows as quantities
from speclib.analyses.standards.targets import read_targets
from speclib.picking.pick import as_peak_list
from speclib.rows import Rows
from speclib.search.reports import results as stored
from speclib.search.server import browsing, schemas, uploads
from speclib.search.server.api import V1, Record, answer, api, queries_of, request_options
from speclib.search.server.pages import pages, report_page
from speclib.search.server.service import served
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance

_MOST_FITS = 20_000  # spectra times peptides, in one request


def _shifts(spectra: Any, options: Record) -> Rows:
    tolerance = Tolerance.parse(options["tolerance"])
    if options["shift"]:
        return shifts.convolution_map(spectra, options["shift"], tolerance, options["peptide"])
    limits = options["max_shift"], options["top"], options["together"]
    return shifts.strongest(spectra, None, tolerance, *limits)


def _library_shifts(options: Record) -> Rows:
    options |= {"together": True, "shift": None}
    return _shifts(shifts.spectra_in(served().library), options)


@api.post(f"{V1}/shifts")
@api.output(schemas.Results)
def shifts_of_spectra() -> Response:
    """The strongest mass shifts of peaks or uploaded files, or the peaks that carry one."""
    options = request_options(schemas.ShiftsRequest, schemas.ShiftsOptions)
    spectra, skipped = queries_of(options, None)
    with served().turn():
        return answer({"items": _shifts(spectra, options), "skipped": skipped})


@api.get(f"{V1}/shifts")
@api.input(schemas.ShiftsOptions, location="query")
@api.output(schemas.Results)
def shifts_of_library(query_data: Record) -> Response:
    """The commonest mass shifts across the library."""
    with served().turn():
        return answer({"items": _library_shifts(query_data), "skipped": []})


@pages.route("/shifts", methods=["GET", "POST"])
def shifts_page() -> str:
    options = schemas.ShiftsOptions().load({k: v for k, v in request.values.items() if v})
    number, skipped = request.args.get("spectrum_id", type=int), list[str]()

    def make() -> Rows:
        if request.method == "POST":
            spectra, skipped[:] = uploads.from_files()
            return _shifts(spectra, options)
        if number is None:
            return _library_shifts(options)
        found = browsing.spectrum(number)
        mz, heights = ([peak[k] for peak in found["peaks"]] for k in ("mz", "intensity"))
        heights = [1.0 if height is None else height for height in heights]
        return _shifts([Spectrum(mz, heights, found["name"], kind="centroid")], options)  # type: ignore[arg-type]

    asked = request.method == "POST" or number is not None or "library" in request.args
    context = {"options": options, "skipped": skipped, "number": number}
    return report_page("analyses.shifts.figures.html", make if asked else None, **context)


@api.get(f"{V1}/fragments/svd")
@api.output(schemas.Results)
def svd() -> Response:
    """The principal components of the windows around an MS/MS library's ions."""
    with served().turn():
        return answer({"items": fragments.components(served().library), "skipped": []})


@api.get(f"{V1}/fragments/weights")
@api.output(schemas.Results)
def weights() -> Response:
    """The fragmentation model's strongest weight for each residue pair."""
    return answer({"items": fragments.weights(served().library), "skipped": []})


@api.post(f"{V1}/fragments/rank")
@api.output(schemas.Results)
def rank() -> Response:
    """Rank candidate peptides for peaks or uploaded files."""
    options = request_options(schemas.RankRequest, schemas.RankOptions)
    spectra, skipped = queries_of(
        options, partial(as_peak_list, settings=Settings.of(preset="msms"))
    )
    peptides = options["peptides"].split()
    _limit(len(spectra) * len(peptides))
    with served().turn():
        rows = fragments.rank(fragments.model_of(served().library), spectra, peptides)
    return answer({"items": rows, "skipped": skipped})


def _limit(fits: int) -> None:
    if fits > _MOST_FITS:
        abort(413, f"Spectra times peptides may be {_MOST_FITS:,}. Use the command line for more.")


def _quantities(skipped: list[str]) -> Rows:
    options, file = schemas.QuantifyOptions().load(request.values), request.files.get("peptides")
    table = file.read() if file else request.form.get("table", "").encode()
    if not table.strip():
        abort(422, "There is no table of peptides. Send it as `peptides`, beside the spectra.")
    targets = read_targets(uploads.as_source("peptides", table))
    spectra, skipped[:] = uploads.from_files(but="peptides")
    _limit(len(spectra) * len(targets))
    faults: list[Any] = []
    rows = quantities.quantify(
        spectra, targets, options["method"], options["baseline_degree"], faults.append
    )
    if not rows:
        raise faults[0]
    skipped += map(str, faults[:100])
    return rows


@api.post(f"{V1}/quantify")
@api.output(schemas.Results)
def quantify() -> Response:
    """Quantify the peptides of an uploaded table in uploaded raw spectra."""
    skipped: list[str] = []
    with served().turn():
        return answer({"items": _quantities(skipped), "skipped": skipped})


@pages.route("/quantify", methods=["GET", "POST"])
def quantify_page() -> str:
    skipped: list[str] = []
    make = partial(_quantities, skipped) if request.method == "POST" else None
    return report_page("quantify.html", make, skipped=skipped)


@api.get(f"{V1}/results")
@api.output(schemas.Results)
def results() -> Response:
    """The analyses that the library keeps."""
    return answer({"items": stored.catalogue(served().library), "skipped": []})


@api.get(f"{V1}/results/<kind>")
@api.input(schemas.ResultOptions, location="query")
@api.output(schemas.Page)
def result(kind: str, query_data: Record) -> Response:
    """The rows of one analysis."""
    with served().turn():
        rows = stored.result(served().library, kind, query_data["analysis"])
        return answer(browsing.paged(rows, query_data))


@pages.get("/results")
def results_page() -> str:
    kind, name = request.args.get("kind"), request.args.get("analysis", "")
    make = partial(stored.result, served().library, kind, name) if kind else None
    return report_page("results.html", make, kept=stored.catalogue(served().library))
