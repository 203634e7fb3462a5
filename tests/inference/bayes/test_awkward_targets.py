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


@pytest.mark.parametrize("formula", ["rate*exp(-rate)", "rate - rate*rate/3"])
def test_the_shortest_interval_of_a_target_with_a_top_may_end_there(formula):
    bayes = {"method": "bayes", "prior": GAMMA, "loss": "absolute", "interval": "hpd"}
    study = {"model": {"family": "exponential", "rate": 1}, "targets": [{"T": formula}]}
    drawn, results = simulate(12, n=10, **study, estimators={"it": bayes})
    found, shares = results["it"]["T"], (np.arange(400_000) + 0.5) / 400_000
    standard = stats.gamma.ppf(shares, 12)
    for i, exposure in enumerate(np.exp(drawn.samples[""].log_time).sum(axis=0)):
        values = np.sort(eval(formula, {"exp": np.exp, "rate": standard / (1 + exposure)}))
        first = (values[380_000:] - values[:20_000]).argmin()
        expected = np.median(values), values[first + 380_000] - values[first]
        assert_allclose([found.value[i], found.upper[i] - found.lower[i]], expected, atol=1e-5)
        # The width is so level about its least that sorted values place the ends only roughly.
        assert found.lower[i] == pytest.approx(values[first], abs=1e-3)


def weighed(log_density, target, low, high):
    """A target's values at many scrambled Sobol points, in order, and the posterior's cdf there."""
    uniform = stats.qmc.Sobol(len(low), seed=0).random_base2(20)
    rough = stats.qmc.scale(uniform[: 2**15], low, high).T
    weights = special.softmax(log_density(*np.exp(rough)))
    factor, offsets = np.linalg.cholesky(np.cov(rough, aweights=weights)), special.logit(uniform).T
    points = np.exp((rough @ weights)[:, None] + 0.7 * factor @ offsets)
    with np.errstate(all="ignore"):
        heights = log_density(*points) - stats.logistic.logpdf(offsets).sum(axis=0)
        order = np.argsort(values := target(*points))
    return values[order], special.softmax(np.fmax(heights, -np.inf))[order].cumsum()


def assert_is_shortest(found, i, values, cdf, tolerance):
    below = np.interp([found.value[i], found.lower[i], found.upper[i]], values, cdf)
    assert_allclose([below[0], below[2] - below[1]], [0.5, 0.95], atol=tolerance)
    tails = np.linspace(0, 0.05, 201)
    widths = np.interp(tails + 0.95 - 1e-9, cdf, values) - np.interp(tails, cdf, values)
    assert found.upper[i] - found.lower[i] == pytest.approx(widths.min(), rel=20 * tolerance)


def harmonic(b):
    return special.digamma(1 + b) + np.euler_gamma


def mass_above(level, points):
    """Of a Kumaraswamy's entropy, which for any b is greatest at a = harmonic(b)."""
    nodes, weights = np.polynomial.legendre.leggauss(150)

    def excess(u, v):
        a, b = np.exp(u), np.exp(v)
        return 1 - 1 / b + (1 - 1 / a) * harmonic(b) - u - v - level

    def ridge(v):
        return np.log(harmonic(np.exp(v)))

    low, high = -3, 4.5
    if level > -np.inf:
        ends = (find_root(lambda v: excess(ridge(v), v), (0, end)) for end in (low, high))
        low, high = (
            root.x if root.success else end for root, end in zip(ends, (low, high), strict=True)
        )
    # The sine smooths the square roots at the two lines that touch the level.
    v = (high + low + (high - low) * np.sin(np.pi / 2 * nodes)) / 2
    across, left, right = weights * (high - low) * np.cos(np.pi / 2 * nodes), -3, 3
    if level > -np.inf:
        left, right = (
            find_root(excess, (ridge(v), end), args=(v,)).x.clip(-3, 3) for end in (-30, 30)
        )
    a, b = np.exp(left + (right - left) * (nodes[:, None] + 1) / 2), np.exp(v)
    height = 2 * np.log(a * b) - a - b
    for x, failed, removed in zip(*points, strict=True):
        height += failed * np.log(a * b * x**a)
        height += (b * (failed + removed) - failed) * np.log1p(-(x**a))
    return (weights @ np.exp(height) * (right - left) * across).sum()


def test_levels_that_surround_a_top_are_crossed_by_rays():
    bayes = {"method": "bayes", "prior": GAMMA, "loss": "absolute", "interval": "hpd"}
    study = {"model": {"family": "kumaraswamy", "a": 1.6, "b": 2.2}, "targets": ["entropy"]}
    drawn, results = simulate(16, **DESIGN, **study, estimators={"it": bayes})
    found = results["it"]["entropy"]
    assert not (found.status.any() or found.interval_status.any())
    ends_at_the_top = found.upper > -1e-8
    assert ends_at_the_top.any() and not ends_at_the_top.all() and found.upper.max() <= 1e-12
    for i, is_at_the_top in enumerate(ends_at_the_top):
        points = observed(drawn.samples[""], i)
        total, upper = mass_above(-np.inf, points), min(found.upper[i], -2e-5)
        levels = [
            found.value[i],
            *(end + h for end in (found.lower[i], upper) for h in (-1e-5, 1e-5)),
        ]
        half, *beside = np.array([mass_above(level, points) for level in levels]) / total
        lower, higher = np.reshape(beside, (2, 2))
        held = lower.mean() - (0 if is_at_the_top else higher.mean())
        assert_allclose([half, held], [0.5, 0.95], atol=1e-6)
        ratio = np.diff(higher)[0] / np.diff(lower)[0]  # of the densities at the two ends
        assert ratio > 1 if is_at_the_top else ratio == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("unknown", [["c", "k"], ["c", "k", "scale"]])
def test_a_target_that_levels_off_along_a_rate_is_crossed_along_another_axis(unknown):
    bayes = {"method": "bayes", "prior": GAMMA, "loss": "absolute", "interval": "hpd"}
    model = {"family": "burr12", "c": 4, "k": 2, "scale": 1, "estimate": unknown}
    drawn, results = simulate(2, **DESIGN, model=model, targets=["cv"], estimators={"it": bayes})
    found, count = results["it"]["cv"], len(unknown)
    assert not (found.status.any() or found.interval_status.any())

    def cv(c, k, scale=1):
        first, second = (k * special.beta(k - r / c, 1 + r / c) for r in (1, 2))
        return np.where(c * k > 2, np.sqrt(second / first**2 - 1), 1e9)

    def log_density(*own):
        c, k, scale = *own[:2], own[2] if own[2:] else 1
        return sum(2 * np.log(p) - p for p in own) + sum(
            failed * np.log(c * k * (x / scale) ** c)
            - (k * (failed + removed) + failed) * np.log1p((x / scale) ** c)
            for x, failed, removed in zip(*observed(drawn.samples[""], 0), strict=True)
        )

    box = [0, -2.5, -1][:count], [2.7, 3, 1.5][:count]
    assert_is_shortest(found, 0, *weighed(log_density, cv, *box), 1e-4 if count == 2 else 5e-4)


@pytest.mark.parametrize(
    "model",
    [
        {"family": "burr3", "c": 3, "k": 2, "scale": 1, "estimate": ["c", "k", "scale"]},
        {"family": "lognormal", "mu": 0.3, "sigma": 0.5},
    ],
)
def test_a_written_loss_gives_its_closed_form_where_no_series_fits(model):
    bayes = {"method": "bayes", "prior": dict.fromkeys(model.get("estimate", ["sigma"]), GAMMA)}
    bayes["prior"] |= {"mu": {"normal": [0, 3]}} if "mu" in model else {}
    losses = {"closed": "precautionary", "written": {"formula": "(estimate - truth)^2 / estimate"}}
    estimators = {label: bayes | {"loss": loss} for label, loss in losses.items()}
    targets = ["hazard@0.7", "reliability@0.7"]
    _, results = simulate(3, **DESIGN, model=model, targets=targets, estimators=estimators)
    for name, closed in results["closed"].items():
        assert not closed.status.any()
        assert_allclose(results["written"][name].value, closed.value, rtol=1e-4)
