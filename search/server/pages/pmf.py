"""The page of peptide mass fingerprinting against the library's proteins."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from flask import redirect, render_template, request
from werkzeug import Response

from speclib.chemistry.enzymes import ENZYMES
from speclib.errors import SpeclibError
from speclib.figures import identification
from speclib.picking.pick import as_peak_list
from speclib.proteins.pmf import ProteinSearch
from speclib.rows import Rows
from speclib.search.pmf import Fingerprinting
from speclib.search.sentences import pmf_sentence
from speclib.search.server import schemas, uploads
from speclib.search.server.api.pmf import ignored_parameters
from speclib.search.server.pages.addresses import address_of, as_pasted, spectrum_in_address
from speclib.search.server.pages.blueprint import form_options, pages
from speclib.search.server.pages.proteins import covered_runs
from speclib.search.server.service import served
from speclib.settings import written
from speclib.spectra.spectrum import Spectrum

_HITS = 10
# What the form offers to complete. Any of Unimod's names may be typed.
_MODIFICATIONS = (
    "none",
    "Carbamidomethyl (C)",
    "Propionamide (C)",
    "Carboxymethyl (C)",
    "Oxidation (M)",
    "Oxidation (M), Deamidated (NQ)",
    "Oxidation (M), Phospho (ST)",
    "Oxidation (P)",
)


@pages.route("/pmf", methods=["GET", "POST"])
def pmf_page() -> str | Response:
    """Show the form, and the proteins of any peaks. A fault leaves the form as it was filled."""
    options = form_options(schemas.PmfSettings, request.values)
    chosen = {name: value for name, value in options.items() if value is not None}
    own = served().settings()
    form = {name: written(getattr(own, name)) for name in options} | chosen
    context: dict[str, Any] = {"pasted": request.form.get("peaks", "")}
    try:
        if request.method == "POST":
            changed = {x: y for x, y in chosen.items() if y != written(getattr(own, x))}
            answer = _submitted(changed)
            if isinstance(answer, Response):
                return answer
            context |= answer
        elif query := spectrum_in_address():
            context["pasted"] = as_pasted(query)
            with served().turn():
                context |= _result(served().protein_search(chosen), query)
    except SpeclibError as error:
        context["fault"] = served().message(error)
    enzymes = list(dict.fromkeys([*ENZYMES, "semi-trypsin", own.enzyme, form["enzyme"]]))
    return render_template(
        "pmf.html", form=form, enzymes=enzymes, modifications=_MODIFICATIONS, **context
    )


def _submitted(changed: dict[str, Any]) -> Response | dict[str, Any]:
    """Send one spectrum on to its own address, or list the best protein of each of several."""
    with served().turn():
        proteins = served().protein_search(changed)
        spectra, skipped = uploads.from_files(partial(as_peak_list, settings=proteins.settings))
        warnings = [*(f"Skipped {fault}" for fault in skipped), *ignored_parameters(spectra)]
        addresses = [address_of("pages.pmf_page", one, changed).path for one in spectra]
        if len(spectra) == 1 and not warnings:
            return redirect(addresses[0], 303)
        best = Fingerprinting(proteins, spectra, 1).proteins()
    return {"best": best, "addresses": addresses, "warnings": warnings}


def _result(proteins: ProteinSearch, query: Spectrum) -> dict[str, Any]:
    """Return the scores of the best proteins, and the details of the one that is asked for."""
    found = Fingerprinting(proteins, [query], _HITS)
    rows, (searched,) = found.proteins(), found.queries
    threshold = 10 * math.log10(len(proteins.proteins) / proteins.settings.max_expect)
    context = {
        "rows": rows,
        "sentence": pmf_sentence(rows, threshold),
        "threshold": threshold,
        "max_expect": proteins.settings.max_expect,
        "proteins": len(proteins.proteins),
        "peaks": len(query),
        "searched": len(searched.intensity),
    }
    if not searched.hits:
        return context
    rank = min(max(request.args.get("hit", default=1, type=int), 1), len(rows))
    sequence = searched.hits[rank - 1].protein.sequence
    peaks = found.peaks(0, rank)
    matched = [peak for peak in peaks if peak["sequence"]]
    drawn = identification.Annotated("The spectrum, after calibration", len(sequence), peaks)
    return context | {
        "rank": rank,
        "scores": identification.scores(rows, threshold),
        "figure": identification.pmf([drawn]),
        "covered": covered_runs(sequence, matched),
        "matched": _only(matched, peaks.columns),
        "unmatched": _only([peak for peak in peaks if not peak["sequence"]], ("mz", "intensity")),
    }


def _only(rows: Sequence[dict[str, Any]], columns: Sequence[str]) -> Rows:
    return Rows(columns, ([row[column] for column in columns] for row in rows))
