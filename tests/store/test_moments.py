import numpy as np
import pytest

from burrsim.store.moments import merge_moments, moments_of


@pytest.mark.parametrize("seed", range(5))
def test_merged_moments_are_those_of_the_whole(seed):
    rng = np.random.default_rng(seed)
    values = 1e6 + rng.lognormal(size=500)  # an offset that ruins sums of powers
    pieces = np.split(values, np.sort(rng.integers(0, 20, 6)) * 25)  # some are empty
    merged = merge_moments(np.array([moments_of(piece, higher=True) for piece in pieces]))
    deviations = values - values.mean()
    expected = [500, values.mean(), *((deviations**power).sum() for power in (2, 3, 4))]
    np.testing.assert_allclose(merged, expected, rtol=1e-8)
