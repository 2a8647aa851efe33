import numpy as np
import pytest

from benchmarks.bone_library import Collection
from benchmarks.bones import real_lists
from speclib.cleaning.collagen_masses import MARKERS
from speclib.simulation.bones import simulate_bones
from speclib.simulation.mammals import simulate_mammals
from speclib.spectra.tolerance import Tolerance
from speclib.taxa import discriminant, vectors
from tests.builders import lists


def test_markers_and_differences_outweigh_what_all_share():
    tolerance, shared, plain, marker, unseen = (
        Tolerance.parse("200ppm"),
        1105.575,
        905.5,
        *MARKERS[[40, 90]],
    )
    spectra = [[shared, 700 + 10 * n] for n in range(19)] + [[shared, plain, marker]]
    members = discriminant.Members(lists(*spectra), np.arange(20), np.arange(20))
    axis = discriminant.align(members, tolerance, 0, "collagen").axis

    def weight(mz):
        return (vectors.as_vectors(lists([mz]), tolerance, axis.bins) ** 2 @ axis.emphasis.weights)[
            0
        ]

    assert weight(unseen) == pytest.approx(weight(marker), rel=0.1)
    assert weight(marker) > 2 * weight(plain) > 4 * weight(shared)


@pytest.fixture(scope="module")
def bones(organisms, tmp_path_factory):
    mammals = simulate_mammals(families=6, genera=1, species=1)
    chains = {name: mammal.collagen for name, mammal in mammals.items()}
    known, absent = dict(list(chains.items())[:4]), dict(list(chains.items())[4:])
    stored = simulate_bones(known, bones=12, replicates=2)
    return organisms.build(tmp_path_factory.mktemp("bones"), stored, preset="zooms"), known, absent


def test_drifted_bones_are_named_and_absent_families_are_not(bones):
    library, known, absent = bones
    labels, queries = zip(*simulate_bones(known, 25, 1, seed=1), strict=True)
    rows = library.search(queries, top=1)
    assert tuple(row["label"] for row in rows) == labels
    assert np.mean([row["identified"] for row in rows]) >= 0.7
    strangers = [spectrum for _, spectrum in simulate_bones(absent, 15, 1, seed=2)]
    assert not any(row["taxon"] for row in library.search(strangers))


def test_six_real_species_are_not_taken_for_the_sheep(data):
    real = real_lists(data)
    found = list(Collection(data, 1, 0).search(real[:-6], real[-6:], by_family=False))
    assert found == [(False, False, False)] * 6
