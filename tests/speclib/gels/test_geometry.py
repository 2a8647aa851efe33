import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speclib.gels.filling import Gel, enclosed, from_partners
from speclib.gels.regions import frame_of, voronoi
from speclib.gels.spread import in_compact_groups, spread


def check_tiling(xy):
    frame = frame_of(xy)
    regions, _ = voronoi(xy, frame)
    first = np.unique(xy, return_index=True, axis=0)[1]
    assert sum(spread(regions[i]) for i in first) == pytest.approx(np.ptp(frame, axis=0).prod())
    for spot, region in zip(xy, regions, strict=True):
        nearest = np.linalg.norm(region[:, None] - xy, axis=2).min(axis=1)
        assert np.linalg.norm(region - spot, axis=1) == pytest.approx(nearest, abs=1e-3)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=8))
def test_regions_tile_the_gel_for_lone_collinear_and_equal_spots(spots):
    check_tiling(np.array(spots, float))


def test_regions_tile_a_real_gel(data):
    with (data / "gel-dige-prostate/prostate.tsv").open() as file:
        check_tiling(np.array([row[:2] for row in csv.reader(file, delimiter="\t")][1:], float))


def test_only_an_enclosed_spot_is_filled():
    xy = np.array(list(np.ndindex(3, 3)), float)
    cluster = np.array([-1, 7, 7, 7, -1, 7, 7, 7, 7])
    assert enclosed(cluster, voronoi(xy, frame_of(xy))[1]).tolist() == [-1] * 4 + [7] + [-1] * 4


def test_a_spot_takes_its_counterparts_cluster_and_a_speck_none():
    xy = np.random.default_rng(0).random((200, 2))
    cluster = np.append(np.where(np.arange(200) < 5, -1, np.arange(200)), -1)
    gel = Gel(np.vstack([xy + 0.03 * np.sin(3 * xy), [[0.5, 0.52]]]), cluster)
    found = from_partners(gel, np.flatnonzero(cluster < 0), [Gel(xy, np.arange(200))])
    assert found.tolist() == [0, 1, 2, 3, 4, -1]


def test_fragments_are_compact_groups_and_noise_is_not():
    rng = np.random.default_rng(0)
    protein = np.repeat([[0.1, 0.1], [0.9, 0.2], [0.5, 0.9]], 10, axis=0) + rng.normal(
        0, 0.01, (30, 2)
    )
    assert spread(protein) > 0.15 and in_compact_groups(protein)
    assert not any(in_compact_groups(rng.random((count, 2))) for count in (40, 400, 4000))
