import csv
from types import SimpleNamespace

import pytest

from speclib import Library
from speclib.simulation.organisms import simulate_collection, simulate_species
from tests.builders import write_mgf


def build_organisms(folder, collection, **options):
    """A library of (label, spectrum) pairs, with the spectra's samples."""
    collection = list(collection)
    source = write_mgf(folder / "organisms.mgf", [spectrum for _, spectrum in collection])
    with (folder / "labels.csv").open("w", newline="") as file:
        rows = [(spectrum.name, label, spectrum.sample) for label, spectrum in collection]
        csv.writer(file).writerows([("spectrum", "label", "sample"), *rows])
    library = Library(folder / "organisms.duckdb")
    library.build(source, labels=folder / "labels.csv", **{"preset": "biotyping"} | options)
    return library


@pytest.fixture(scope="session")
def organisms(tmp_path_factory):
    """A library with two of the three species of each of three genera. A fourth is absent."""
    species = simulate_species(genera=4, species=3)
    names = list(species)
    known = {name: species[name] for place, name in enumerate(names[:9]) if place % 3 < 2}
    collection = list(simulate_collection(known, strains=8, replicates=2))
    return SimpleNamespace(
        library=build_organisms(tmp_path_factory.mktemp("organisms"), collection),
        build=build_organisms,
        collection=collection,
        known=known,
        sisters={name: species[name] for name in names[2:9:3]},
        foreign={name: species[name] for name in names[9:]},
    )
