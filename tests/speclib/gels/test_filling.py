import numpy as np

from speclib.gels.filling import Gel, enclosed, from_partners
from speclib.gels.regions import frame_of, voronoi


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
