"""The page of a stored spectrum."""

from flask import render_template

from speclib.figures.library import cleaned_spectrum
from speclib.search.server import records
from speclib.search.server.api.proxi import usi
from speclib.search.server.pages.blueprint import pages


@pages.get("/spectra/<int:spectrum_id>")
def spectrum(spectrum_id: int) -> str:
    found = records.spectrum(spectrum_id)
    figure = cleaned_spectrum(found["peaks"])
    return render_template(
        "spectrum.html", found=found, figure=figure, usi=usi("spectra", spectrum_id)
    )
