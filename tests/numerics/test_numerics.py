import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from burrsim.numerics import special
from burrsim.numerics.arrays import masked_sum, take, weighted_sum
from burrsim.numerics.golden import golden_section
from burrsim.numerics.matrices import eigen, from_eigen
from burrsim.numerics.newton import maximize
from burrsim.numerics.objectives import Objective
from burrsim.numerics.profiles import Profile, climb_profile
from burrsim.numerics.roots import solve_increasing

REAL_LINE = [-800, -40, -30, -1, 0, 1e-9, 3, 6, 40, 699, 800]
mp = mpmath.mp


class Indexed(Objective):
    """From a function of an index of replicates and their points."""

    def __init__(self, function, index):
        self.function, self.index = function, index

    def __call__(self, point):
        return self.function(self.index, point)

    def take(self, index):
        return Indexed(self.function, self.index[index])


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize(
    ("function", "exact", "points"),
    [
        (special.softplus, lambda z: mp.log1p(mp.exp(z)), REAL_LINE),
        (special.log_softplus, lambda z: mp.log(mp.log1p(mp.exp(z))), REAL_LINE),
        (special.inverse_softplus, lambda y: mp.log(mp.expm1(y)), [1e-300, 1e-9, 1, 40, 800]),
        (special.log_complement, lambda v: mp.log(-mp.expm1(v)), [-1e-300, -0.5, -1, -60]),
        (special.log_exponential_cdf, lambda z: mp.log(-mp.expm1(-mp.exp(z))), REAL_LINE[:7]),
        (special.log_mirror, lambda z: mp.log(mp.log1p(1 / mp.expm1(mp.exp(z)))), REAL_LINE[:9]),
    ],
)
def test_special_functions_match_mpmath(function, exact, points):
    with mp.workdps(60):
        expected = [float(exact(mp.mpf(x))) for x in points]
    assert_allclose(function(np.array(points, dtype=float)), expected, rtol=1e-14)


@pytest.mark.parametrize("shape", [0.01, 2.5, 5_000])
def test_the_log_gamma_survival_matches_mpmath(shape):
    x = np.array([0.9 * shape, shape, 1.1 * shape + 1, 2 * shape + 800, 1e8])
    with mp.workdps(60):
        expected = [float(mp.log(mp.gammainc(shape, v, regularized=True))) for v in x]
    assert_allclose(special.log_gamma_survival(shape, x), expected, rtol=1e-11)


def test_a_sum_rounds_alike_alone_and_in_a_batch():
    weights, values = np.random.default_rng(0).random((2, 200, 9))
    alone = [weighted_sum(weights[:, [i]], values[:, [i]])[0] for i in range(9)]
    assert_array_equal(alone, weighted_sum(weights, values))


def test_points_without_weight_cannot_spoil_a_sum():
    assert masked_sum(np.array([[2.0], [0.0]]), np.array([[3.0], [np.nan]])) == 6


def test_take_follows_a_permutation():
    assert take(np.array([5, 6, 7]), np.array([2, 0, 1])).tolist() == [7, 5, 6]


def test_roots_are_found_near_and_far_or_said_to_be_missing():
    goals = np.array([1e-200, 0.5, 1, 1e200, -1, np.nan])
    roots = solve_increasing(lambda x: np.exp(x) - goals, np.zeros(6), 1.0, reach=1e3)
    assert_allclose(roots, [*np.log(goals[:4]), -np.inf, np.nan], atol=1e-9)


def test_golden_section_finds_corners_and_ends():
    peaks = np.array([0, 0.1, 0.5, 0.93, 1])
    where, height = golden_section(lambda x: 2 - np.abs(x - peaks), 5, 60)
    assert_allclose([where, height], [peaks, 2 + 0 * peaks], atol=1e-12)


def test_newton_follows_a_curved_valley():
    # Rosenbrock's function has its optimum at (a, a²), with the inverse Hessian below.
    a = np.array([1.0, -2.0, 0.3])

    def valley(index, p):
        return -((a[index] - p[0]) ** 2) - 100 * (p[1] - p[0] ** 2) ** 2

    best = maximize(Indexed(valley, np.arange(3)), np.tile([[-1.2], [1.0]], 3))
    assert best.converged.all()
    assert_allclose(best.point, [a, a**2], atol=1e-7)
    assert_allclose(best.covariance, [[0.5 + 0 * a, a], [a, 2 * a**2 + 0.005]], rtol=1e-5)


@pytest.mark.parametrize(
    "objective",
    [
        lambda p: -np.exp(-p[0]) - p[1] ** 2,
        lambda p: p[0] - p[1] ** 2,
        lambda p: -((p[1] - p[0] ** 2) ** 2),
    ],
    ids=["plateau", "unbounded", "level ridge"],
)
def test_newton_claims_no_maximum_where_there_is_none(objective):
    best = maximize(Indexed(lambda index, p: objective(p), np.arange(1)), np.array([[0.5], [1.0]]))
    assert best.flat[0]
    assert not best.converged[0]


def test_a_profile_is_climbed_to_its_top_or_its_limit():
    # f = -log cosh(x - top) - (y - 2x)² / 2, on which plain Newton steps diverge.
    top = np.array([0.0, 150.0, -7.0, 300.0, 1.0])

    def profile(index, x):
        distance, one = x - top[index], np.ones_like(x)
        return Profile(-np.tanh(distance), -(np.cosh(distance) ** -2), 2 * x, 2 * one, one)

    point, covariance = climb_profile(profile, np.array([3, 3, 3, 3, np.nan]), limit=200)
    assert_allclose(point[:, :3], [top[:3], 2 * top[:3]], atol=1e-12)
    assert_allclose(covariance[..., 1], [[1, 2], [2, 5]])
    assert_array_equal(point[0, 3:], [np.inf, np.nan])


def test_the_gamma_survival_function_keeps_its_digits_where_many_times_share_a_shape():
    rng = np.random.default_rng(0)
    shape = np.exp(rng.uniform(-5, 6, 100))
    x = shape * np.exp(rng.normal(0, 1.5, (30, 100)))
    with np.errstate(all="ignore"):
        found = special.log_gamma_survival(shape, x)
    for i, j in zip(rng.integers(30, size=150), rng.integers(100, size=150), strict=True):
        a, at = mp.mpf(shape[j]), mp.mpf(x[i, j])
        if at < a:
            exact = mp.log1p(-mp.gammainc(a, 0, at, regularized=True))
        else:
            exact = mp.log(mp.gammainc(a, at, mp.inf, regularized=True))
        assert_allclose(found[i, j], float(exact), rtol=2e-12, atol=1e-300)


def test_two_by_two_eigenvalues_and_axes_are_lapacks():
    rng = np.random.default_rng(0)
    a, b, d = rng.normal(size=(3, 500)) * 10.0 ** rng.integers(-6, 6, (3, 500))
    b[:50], d[25:75] = 0, a[25:75]
    matrix = np.array([[a, b], [b, d]])
    with np.errstate(over="ignore"):
        values, axes = eigen(matrix)
    size = np.abs(matrix).max(axis=(0, 1))
    assert_allclose(values / size, np.linalg.eigvalsh(matrix.T).T / size, atol=1e-14)
    assert_allclose(from_eigen(values, axes) / size, matrix / size, atol=1e-14)
