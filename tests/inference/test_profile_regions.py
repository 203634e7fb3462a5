"""Profile intervals over regions that are long, hold a pole, or hold a target's own extreme."""

import numpy as np
import pytest
from harness import simulate
from models.plain import observed
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from scipy.optimize.elementwise import find_root

from burrsim.numerics.roots import solve_increasing

DESIGN = {"n": 30, "censoring": {"scheme": "progressive", "m": 21, "pattern": "even"}}
PROFILE = {"it": {"method": "mle", "interval": "profile"}}
DROP = stats.chi2.ppf(0.95, 1) / 2


def profiled(size, model, targets):
    drawn, results = simulate(size, **DESIGN, model=model, targets=targets, estimators=PROFILE)
    return drawn.samples[""], results["it"]


def log_likelihood(life, points):
    return sum(
        failed * life.logpdf(x) + (removed * life.logsf(x) if removed else 0)
        for x, failed, removed in zip(*points, strict=True)
    )


def lomax_edge(points):
    """For many shapes, the two scales at which the likelihood ratio is critical."""
    x, failed, removed = (np.asarray(column)[:, None] for column in points)
    shape = np.exp(np.concatenate([np.linspace(-2, 6, 4000), np.linspace(6, 18, 200)]))

    def height(v, shape):
        tail = np.log1p(x / (shape * np.exp(v)))
        return -(failed * (v + tail) + (failed + removed) * shape * tail).sum(axis=0)

    def slope(v, shape):
        return height(v + 1e-5, shape) - height(v - 1e-5, shape)

    best = find_root(slope, (-6, 6), args=(shape,)).x
    floor = (heights := height(best, shape)).max() - DROP
    shape, best = shape[heights > floor], best[heights > floor]
    ends = (
        find_root(lambda v, own: height(v, own) - floor, bracket, args=(shape,)).x
        for bracket in ((best - 5, best), (best, best + 5))
    )
    return np.tile(shape, 2), np.tile(shape, 2) * np.exp(np.concatenate(list(ends)))


def test_lomax_intervals_are_the_ranges_over_the_edge_of_the_region():
    model = {"family": "lomax", "shape": 2, "scale": 3}
    sample, found = profiled(30, model, ["mean", "cv", "entropy", "shape"])
    fitted = np.flatnonzero(found["shape"].status == 0)
    # Among them are estimates that are infinite, and regions that reach the exponential limit.
    assert found["cv"].status[fitted].any() and np.isinf(found["shape"].upper).any()
    for i in fitted:
        shape, scale = lomax_edge(observed(sample, i))
        with np.errstate(invalid="ignore"):
            cv = np.where(shape > 2, np.sqrt(shape / (shape - 2)), np.inf)
        mean = np.where(shape > 1, scale / (shape - 1), np.inf)
        entropy = stats.lomax.entropy(shape, scale=scale)
        assert_allclose(found["entropy"].upper[i], entropy.max(), atol=2e-5)
        assert_allclose(found["entropy"].lower[i], entropy.min(), atol=2e-5)
        assert_allclose(found["mean"].lower[i], mean.min(), rtol=1e-4)
        assert_allclose(
            [1 / found["cv"].lower[i], 1 / found["cv"].upper[i]],
            [1 / cv.min(), 1 / cv.max()],
            atol=0.02,
        )
        assert_allclose(found["shape"].lower[i], shape.min(), rtol=3e-3)
        assert np.isinf(found["mean"].upper[i]) == np.isinf(mean.max())


def test_no_burr_distribution_that_the_ratio_accepts_lies_outside_its_intervals():
    model = {"family": "burr12", "c": 4, "k": 2, "scale": 1, "estimate": ["c", "k", "scale"]}
    sample, found = profiled(40, model, ["entropy", "mean", "c", "k", "scale"])
    rng, closest = np.random.default_rng(0), []
    for i in np.flatnonzero(found["c"].status == 0):
        points = observed(sample, i)
        c, k, scale = (found[name].value[i] for name in ("c", "k", "scale"))
        floor = log_likelihood(stats.burr12(c, k, scale=scale), points) - DROP
        k, spread, median = np.exp(rng.uniform([-3, -1.6, -0.6], [7, 0, 0.3], (30_000, 3))).T
        early, middle, late = (np.log(np.expm1(-np.log(p) / k)) for p in (0.75, 0.5, 0.25))
        scale = median * np.exp(-middle / (c := (late - early) / spread))
        with np.errstate(all="ignore"):
            kept = log_likelihood(stats.burr12(c, k, scale=scale), points) > floor
        c, k, scale = c[kept], k[kept], scale[kept]
        mean = np.where(c * k > 1, scale * k * special.beta(k - 1 / c, 1 + 1 / c), np.inf)
        harmonic = special.digamma(k) + np.euler_gamma
        entropy = 1 + 1 / k + (1 - 1 / c) * harmonic - np.log(c * k / scale)
        for name, values in {"mean": mean, "entropy": entropy, "c": c, "k": k}.items():
            assert found[name].lower[i] <= values.min() and values.max() <= found[name].upper[i]
        closest.append(entropy.min() - found["entropy"].lower[i])
    assert np.median(closest) < 0.02


def test_an_interval_ends_at_the_greatest_value_of_its_target():
    """No distribution on (0, 1) has more entropy than the uniform, whose entropy is 0."""
    sample, found = profiled(
        40, {"family": "kumaraswamy", "a": 1.2, "b": 1.2}, ["entropy", "a", "b"]
    )
    for i, (a, b) in enumerate(zip(found["a"].value, found["b"].value, strict=True)):
        x, failed, removed = points = observed(sample, i)
        tail = np.log1p(-(x**a))
        best = (
            failed * (np.log(a * b * x ** (a - 1)) - tail) + (failed + removed) * b * tail
        ).sum()
        is_accepted = log_likelihood(stats.uniform, points) > best - DROP
        assert found["entropy"].upper[i] < 1e-9
        assert (found["entropy"].upper[i] > -1e-6) == is_accepted


def test_a_peak_far_along_the_ridge_of_the_exponentiated_weibull_is_found():
    model = {"family": "exponentiated_weibull", "alpha": 2, "beta": 1.5, "lam": 1}
    drawn, results = simulate(300, **DESIGN, model=model)
    alpha, beta, lam = (results["ML"][name] for name in ("alpha", "beta", "lam"))
    far = np.flatnonzero((alpha.status == 0) & (alpha.value > 1e8))
    assert far.size
    for i in far:
        x, failed, removed = points = observed(drawn.samples[""], i)
        power = (lam.value[i] * x) ** beta.value[i]
        log_cdf = alpha.value[i] * np.log1p(-np.exp(-power))
        log_density = np.log(alpha.value[i] * beta.value[i] * power / x / np.expm1(power)) + log_cdf
        height = (failed * log_density + removed * np.log(-np.expm1(log_cdf))).sum()

        def depth(z, points=points):
            return -log_likelihood(stats.invweibull(np.exp(z[0]), scale=np.exp(z[1])), points)

        assert height > 1e-4 - optimize.minimize(depth, [0.5, 0]).fun


@pytest.mark.parametrize("start", [0.1, 2.205, 1e-3])
def test_a_root_beyond_reach_is_infinite_however_the_reach_rounds(start):
    reach = np.linspace(10, 2000, 500)
    with np.errstate(all="ignore"):
        root = solve_increasing(lambda x: 0 * x - 1, np.full(500, start), 0.5, reach=reach)
    assert (root == np.inf).all()


def test_the_further_of_two_extremes_on_the_edge_is_the_end():
    model = {"family": "gompertz", "a": 0.3, "b": 1}
    drawn, results = simulate(60, n=15, model=model, targets=["entropy"], estimators=PROFILE)
    found, b, twice = (
        results["it"]["entropy"],
        np.concatenate([[1e-7], np.linspace(1e-3, 5, 12_000)]),
        0,
    )
    for i in np.flatnonzero(found.status == 0):
        x = observed(drawn.samples[""], i)[0][:, None]
        exposure = np.expm1(b * x).sum(axis=0) / b
        height = b * x.sum() - 15 * np.log(exposure)
        room = (height - height.max() + DROP)[kept := height > height.max() - DROP]
        rise, fall = (
            find_root(lambda t, room: 15 * (t - np.expm1(t)) + room, ends, args=(room,)).x
            for ends in ((0, 5), (-5, 0))
        )
        best, own = 15 / exposure[kept], b[kept]
        a = np.concatenate([best * np.exp(rise), (best * np.exp(fall))[::-1]])
        ratio = a / np.concatenate([own, own[::-1]])
        tail = np.where(ratio < 500, special.exp1(ratio) * np.exp(ratio.clip(0, 500)), 1 / ratio)
        entropy = 1 - np.log(a) - tail
        assert found.lower[i] == pytest.approx(entropy.min(), abs=2e-4)
        twice += ((np.diff(np.sign(np.diff(entropy))) > 0).sum() + (entropy[0] < entropy[1])) > 1
    assert twice
