import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speclib.gels.regions import frame_of, voronoi
from speclib.gels.spread import spread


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
