import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from burrsim.numerics.tiles import Tiles


def smooth(points):
    return np.logaddexp(0, points.sum(axis=0)) * np.cos(points[0])


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_a_table_keeps_ten_digits_and_spares_most_evaluations(dimensions):
    points, counts = np.random.default_rng(0).normal(1, 0.25, (dimensions, 100_000)), []
    tiles = Tiles(lambda at: counts.append(at.shape[1]) or smooth(at))
    assert_allclose(tiles(points), smooth(points), rtol=0, atol=2e-10)
    counts.clear()
    tiles(points)
    assert sum(counts) < 0.2 * points.shape[1]


@pytest.mark.parametrize(
    "function",
    [
        lambda p: np.abs(p[0] - 0.3 * p[1]),
        lambda p: np.where(p[0] > p[1], -np.log(np.abs(p[0] - p[1])), np.inf),
        lambda p: np.where(p[0] > 0.1, np.nan, p[1]),
        lambda p: np.sin(300 * p[0]),
    ],
    ids=["kink", "pole", "undefined", "wave"],
)
def test_what_no_polynomial_fits_is_computed_exactly(function):
    points = np.random.default_rng(1).normal(0, 0.4, (2, 20_000))
    points[0, :4] = np.nan, np.inf, -np.inf, 1e200
    with np.errstate(all="ignore"):
        assert_allclose(Tiles(function)(points), function(points), rtol=0, atol=2e-10)


def test_a_value_owes_nothing_to_earlier_calls():
    rng, used = np.random.default_rng(2), Tiles(smooth)
    used(rng.normal(0, 1, (2, 50_000)))
    points = rng.normal(0.5, 0.5, (2, 3_000))
    assert_array_equal(used(points), Tiles(smooth)(points))
