"""Targets that are integrals, have a pole, or turn back along an axis, against plain quadrature."""

import numpy as np
import pytest
from harness import simulate
from models.plain import observed
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.optimize.elementwise import find_root

DESIGN = {"n": 30, "censoring": {"scheme": "progressive", "m": 21, "pattern": "even"}}
GAMMA = {"shape": 2, "rate": 1}


def lognormal_hazard(sigma, scale):
    life = stats.lognorm(sigma, scale=scale)
    return np.exp(life.logpdf(0.7) - life.logsf(0.7))


def weibull_residual_life(shape, scale):
    hazard = (0.5 / scale) ** shape
    left = special.gamma(1 + 1 / shape) * special.gammaincc(1 / shape, hazard)
    return scale * left * np.exp(np.minimum(hazard, 600))


def loglogistic_mean(shape, scale):
    return np.where(shape > 1, scale / np.sinc(1 / shape), 1e100)


# Each target is monotone in the scale. The prior is the log density of (log shape, log scale).
CASES = {
    "hazard@0.7": (
        {"family": "lognormal", "mu": 0.3, "sigma": 0.5},
        {"mu": {"normal": [0, 3]}, "sigma": GAMMA},
        stats.lognorm,
        lambda u, v: 2 * u - np.exp(u) - v**2 / 18,
        lognormal_hazard,
    ),
    "residual_life@0.5": (
        {"family": "weibull", "shape": 1.5, "scale": 2},
        GAMMA,
        stats.weibull_min,
        lambda u, v: 2 * (u + v) - np.exp(u) - np.exp(v),
        weibull_residual_life,
    ),
    "mean": (
        {"family": "loglogistic", "shape": 4, "scale": 1},
        GAMMA,
        stats.fisk,
        lambda u, v: 2 * (u + v) - np.exp(u) - np.exp(v),
        loglogistic_mean,
    ),
}


def chance_below(level, points, life, log_prior, target):
    """Many lines of one shape, each integrated by Gauss's rule up to where it crosses the level."""
    u, (low, high) = np.linspace(-2.5, 3, 400), (-1.0, 4.5)
    if life is not stats.weibull_min:
        low, high = -2.5, 3.0
    nodes, weights = (a[:, None] for a in np.polynomial.legendre.leggauss(200))

    def mass(upper):
        v = low + (upper - low) * (nodes + 1) / 2
        own, height = life(np.exp(u), scale=np.exp(v)), log_prior(u, v)
        for x, failed, removed in zip(*points, strict=True):
            height = height + failed * own.logpdf(x) + (removed * own.logsf(x) if removed else 0)
        return (np.nan_to_num(np.exp(height)) * weights * (upper - low)).sum()

    def excess(v, u):
        return target(np.exp(u), np.exp(v)) - level

    root, at_low = find_root(excess, (low, high), args=(u,)), excess(low, u)
    rises = target(2.0, 2.0) > target(2.0, 1.0)
    upper = np.where(root.success, root.x, np.where((at_low < 0) == rises, high, low))
    share = mass(upper) / mass(high + 0 * u)
    return share if rises else 1 - share


@pytest.mark.parametrize("name", CASES)
def test_credible_limits_leave_their_share_of_the_posterior(name):
    model, prior, *reference = CASES[name]
    bayes = {"method": "bayes", "prior": prior, "loss": "absolute"}
    estimators = {kind: bayes | {"interval": kind} for kind in ("equal_tail", "hpd")}
    drawn, results = simulate(40, **DESIGN, model=model, targets=[name], estimators=estimators)
    tails, shortest = (results[kind][name] for kind in estimators)
    assert not (tails.status.any() or tails.interval_status.any() or shortest.interval_status.any())
    assert (shortest.upper - shortest.lower <= tails.upper - tails.lower).all()
    for i in (tails.value.argmin(), tails.value.argmax()):
        ends = tails.lower[i], tails.value[i], shortest.lower[i], shortest.upper[i]
        with np.errstate(all="ignore"):
            below = [chance_below(x, observed(drawn.samples[""], i), *reference) for x in ends]
        assert_allclose([*below[:2], below[3] - below[2]], [0.025, 0.5, 0.95], atol=1e-6)


def test_integrals_looked_up_in_tables_agree_with_closed_forms():
    bayes = {"method": "bayes", "prior": GAMMA, "loss": {"name": "linex", "a": 1}}
    bayes |= {"interval": "hpd"}
    _, results = simulate(
        60,
        **DESIGN,
        families={"written": {"survival": "(1 - x^a)^b", "support": [0, 1]}},
        model={"family": "kumaraswamy", "a": 2, "b": 3},
        targets=["mean", "cv"],
        estimators={"closed": bayes, "tables": bayes | {"fit": {"family": "written"}}},
    )
    for name, closed in results["closed"].items():
        assert not closed.status.any()
        for field in ("value", "se", "lower", "upper"):
            assert_allclose(getattr(results["tables"][name], field), getattr(closed, field), 1e-6)


def test_three_rates_give_a_beta_share_and_a_gamma_total():
    drawn, results = simulate(
        20,
        **DESIGN,
        model={"family": "exponential"},
        causes={"a": {"rate": 1}, "b": {"rate": 2}, "c": {"rate": 0.5}},
        targets=["share_b", "hazard@1"],
        estimators={"it": {"method": "bayes", "prior": GAMMA, "interval": "equal_tail"}},
    )
    sample = drawn.samples[""]
    count = 2 + (sample.failed * (sample.component == 1)).sum(axis=0)
    exposure = 1 + (sample.leaving * np.exp(sample.log_time)).sum(axis=0)
    laws = {"share_b": stats.beta(count, 27 - count), "hazard@1": stats.gamma(27, 0, 1 / exposure)}
    for name, law in laws.items():
        found = results["it"][name]
        assert_allclose([found.value, found.se], [law.mean(), law.std()], rtol=1e-6)
        assert_allclose([found.lower, found.upper], law.interval(0.95), rtol=1e-6)
