from dataclasses import replace

import pytest

from benchmarks.measuring import serving
from speclib import Library
from speclib.ingest.export import text
from speclib.search.server.app import create_app
from speclib.simulation.archive import Lab
from speclib.simulation.gels import simulate_gels
from tests.builders import HOSTILE, write_mgf


@pytest.fixture(scope="session")
def shown(tmp_path_factory):
    """A library with something for every page, in which all that users name is hostile."""
    folder, lab = tmp_path_factory.mktemp("shown"), Lab(25, 50, seed=3)
    gels = simulate_gels(lab, gels=2)
    spectra = [replace(s, name=s.name + HOSTILE) for s in gels.spectra]
    spots = (
        s._replace(
            spectrum=s.spectrum and s.spectrum + HOSTILE,
            gel_set=s.gel_set + HOSTILE,
            spot=s.spot + HOSTILE,
        )
        for s in gels.spots
    )
    proteins = (
        p._replace(accession=f"={p.accession}<b>/x", description=HOSTILE) for p in lab.proteins
    )
    (folder / "spots.csv").write_text("".join(text.spots(spots)))
    (folder / "proteins.fasta").write_text("".join(text.fasta(proteins)))
    library = Library(folder / "shown.duckdb")
    library.build(
        write_mgf(folder / "a.mgf", spectra),
        fasta=folder / "proteins.fasta",
        spots=folder / "spots.csv",
    )
    return library


@pytest.fixture(scope="session")
def client(shown):
    return create_app(shown.path).test_client()


@pytest.fixture(scope="session")
def address(shown):
    with serving(shown.path) as (url, _):
        yield url
