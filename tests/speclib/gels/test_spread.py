import numpy as np

from speclib.gels.spread import in_compact_groups, spread


def test_fragments_are_compact_groups_and_noise_is_not():
    rng = np.random.default_rng(0)
    protein = np.repeat([[0.1, 0.1], [0.9, 0.2], [0.5, 0.9]], 10, axis=0) + rng.normal(
        0, 0.01, (30, 2)
    )
    assert spread(protein) > 0.15 and in_compact_groups(protein)
    assert not any(in_compact_groups(rng.random((count, 2))) for count in (40, 400, 4000))
