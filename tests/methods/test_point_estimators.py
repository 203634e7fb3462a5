"""Each against its textbook definition, computed for one sample at a time."""

import numpy as np
import pytest
from harness import cell_of, simulate
from models import plain
from models.plain import gamma_prior, log_likelihood, observed
from scipy import integrate, optimize, special, stats

from burrsim.errors import InputError
from burrsim.inference.status import Status

N = 20
RANKS = np.arange(1, N + 1)
# Each family: its settings, its log hazard and log survival, and its quantile function.
FAMILIES = {
    "burr12": ({"c": 3, "k": 2}, plain.burr12, lambda p, c, k: stats.burr12.ppf(p, c, k)),
    "chen": (
        {"lam": 0.6, "beta": 0.7},
        plain.chen,
        lambda p, lam, beta: np.log(1 - np.log(1 - p) / lam) ** (1 / beta),
    ),
    "weibull": (
        {"shape": 1.8, "scale": 900},
        plain.weibull,
        lambda p, shape, scale: stats.weibull_min.ppf(p, shape, scale=scale),
    ),
}
# Of a complete sample's cdf, or its distance from the quantiles.
CRITERIA = {
    "weighted_least_squares": lambda cdf, _: (
        (N + 1) ** 2 * (N + 2) / (RANKS * (N - RANKS + 1)) @ (cdf - RANKS / (N + 1)) ** 2
    ),
    "cramer_von_mises": lambda cdf, _: 1 / (12 * N) + ((cdf - (RANKS - 0.5) / N) ** 2).sum(),
    "anderson_darling": lambda cdf, _: -N - (2 * RANKS - 1) / N @ np.log(cdf * (1 - cdf[::-1])),
    "percentile": lambda _, distances: distances @ distances,
}


def estimates(family, method, size=4, **study):
    """For each replicate: its points, and our estimates."""
    study = {"model": {"family": family, **FAMILIES[family][0]}, "n": N} | study
    drawn, results = simulate(size, **study, estimators={"it": method})
    for i in range(size):
        yield observed(drawn.samples[""], i), [own.value[i] for own in results["it"].values()]


def start_of(family):
    return np.log(list(FAMILIES[family][0].values()))


@pytest.mark.parametrize("method", CRITERIA)
@pytest.mark.parametrize("family", FAMILIES)
def test_a_minimum_distance(family, method):
    _, logs, quantile = FAMILIES[family]
    for (x, _, _), ours in estimates(family, method):

        def closeness(z, x=x):
            distances = (x - quantile(RANKS / (N + 1), *np.exp(z))) / x.mean()
            return -CRITERIA[method](-np.expm1(logs(x, *np.exp(z))[1]), distances)

        assert ours == pytest.approx(np.exp(plain.peak(closeness, start_of(family))), rel=1e-6)


@pytest.mark.parametrize("method", CRITERIA)
def test_a_minimum_distance_under_progressive_censoring(method):
    removals = np.array([3, 0, 0, 2, *[0] * 7, 3])
    on_test = np.cumsum(removals[::-1] + 1)[::-1]
    mean, square = (np.cumprod(on_test / (on_test + order)) for order in (1, 2))
    kaplan_meier = np.cumprod([1, *(1 - 1 / on_test)])
    halfway = (kaplan_meier[1:] + kaplan_meier[:-1]) / 2
    censoring = {"scheme": "progressive", "removals": removals.tolist()}
    for (x, _, _), ours in estimates("burr12", method, censoring=censoring):

        def closeness(z, x=x):
            life = stats.burr12(*np.exp(z))
            return {
                "weighted_least_squares": -((life.sf(x) - mean) ** 2) / (square - mean**2),
                "cramer_von_mises": -((life.sf(x) - halfway) ** 2),
                "anderson_darling": halfway * life.logsf(x) + (1 - halfway) * life.logcdf(x),
                "percentile": -((x - life.isf(mean)) ** 2),
            }[method].sum()

        assert ours == pytest.approx(np.exp(plain.peak(closeness, start_of("burr12"))), rel=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_method_of_moments_gives_the_moments_of_the_sample(family):
    quantile = FAMILIES[family][2]
    for (x, _, _), ours in estimates(family, "moments"):
        for order in (1, 2):
            moment = integrate.quad(lambda p, r=order, at=ours: quantile(p, *at) ** r, 0, 1)[0]
            assert moment == pytest.approx((x**order).mean(), rel=1e-7)


PRIOR = {"lam": {"shape": 2, "rate": 3}, "beta": {"shape": 2, "rate": 3}}
LOSSES = {
    "squared": lambda mean: mean(lambda u: u),
    "precautionary": lambda mean: mean(lambda u: u**2) ** 0.5,
    "weighted": lambda mean: mean(lambda u: 1 / u) / mean(lambda u: u**-2),
    "linex": lambda mean: -np.log(mean(lambda u: np.exp(-1.5 * u))) / 1.5,
    "entropy": lambda mean: mean(lambda u: u**-0.5) ** -2,
}
OPTIONS = {"weighted": {"power": -2}, "linex": {"a": 1.5}, "entropy": {"q": 0.5}}
TARGETS = {
    "lam": lambda lam, beta: lam,
    "hazard@0.8": lambda lam, beta: np.exp(plain.chen(0.8, lam, beta)[0]),
}


def log_posterior(points, z):
    return log_likelihood(plain.chen, points, *np.exp(z)) + gamma_prior(z, 2, 3).sum(axis=0)


def laplace(points, log_g=lambda lam, beta: 0):
    """The logarithm of Laplace's integral, in the parameters themselves."""

    def integrand(params):
        return log_posterior(points, np.log(params)) - np.log(params).sum() + log_g(*params)

    top = plain.peak(integrand, [0.6, 0.7])
    return integrand(top) - np.log(np.linalg.det(-plain.hessian(integrand, top))) / 2


@pytest.mark.parametrize("loss", LOSSES)
def test_tierney_and_kadane(loss):
    method = {"method": "tierney_kadane", "prior": PRIOR}
    method["loss"] = {"name": loss, **OPTIONS.get(loss, {})}
    for points, ours in estimates("chen", method, 2, targets=list(TARGETS)):
        for target, value in zip(TARGETS.values(), ours, strict=True):

            def mean(g, points=points, target=target):
                return np.exp(laplace(points, lambda *at: np.log(g(target(*at)))) - laplace(points))

            assert value == pytest.approx(LOSSES[loss](mean), rel=1e-6)


def test_tierney_and_kadane_take_a_negative_target_from_its_mgf():
    method = {"method": "tierney_kadane", "prior": PRIOR}
    for points, (ours,) in estimates("chen", method, 2, targets=[{"gap": "lam - beta"}]):

        def log_mgf(s, points=points):
            return laplace(points, lambda lam, beta: s[0] * (lam - beta))

        assert ours == pytest.approx(plain.gradient(log_mgf, np.zeros(1), 0.1)[0], abs=1e-6)


@pytest.mark.parametrize(
    ("loss", "cost"),
    [
        ("precautionary", lambda d, u, mle: (d - u) ** 2 / d),
        ({"formula": "(estimate - truth)^2 / estimate"}, lambda d, u, mle: (d - u) ** 2 / d),
        ({"name": "weighted", "power": -1}, lambda d, u, mle: (d - u) ** 2 / u),
        ({"balanced": 0.3}, lambda d, u, mle: 0.3 * (d - mle) ** 2 + 0.7 * (d - u) ** 2),
        (
            {"name": "linex", "a": -2, "balanced": 0.4},
            lambda d, u, mle: 0.4 * np.exp(2 * (mle - d)) + 0.6 * np.exp(2 * (u - d)) + 2 * d,
        ),
    ],
)
def test_a_bayes_estimate_minimizes_its_expected_loss(loss, cost):
    method = {"method": "bayes", "prior": PRIOR, "loss": loss}
    for points, ours in estimates("chen", method, 2, targets=list(TARGETS)):
        z, weights = plain.grid_posterior(lambda z, at=points: log_posterior(at, z), [0, 0], 120)
        mle = plain.peak(lambda z, at=points: log_likelihood(plain.chen, at, *np.exp(z)), [0, 0])
        for target, value in zip(TARGETS.values(), ours, strict=True):
            values = target(*np.exp(z)), target(*np.exp(mle))
            best = plain.peak(lambda d, w=weights, v=values: -w @ cost(d[0], *v), [values[1]])
            assert value == pytest.approx(best[0], rel=1e-6)


@pytest.mark.parametrize(
    ("shape", "rate", "laws"),
    [
        (2, {"uniform": [0, 3]}, (None, stats.uniform(0, 3))),
        ({"beta": [2, 3]}, {"uniform": [0, 3]}, (stats.beta(2, 3), stats.uniform(0, 3))),
        (2, {"shape": 2, "rate": 1}, (None, stats.gamma(2))),
    ],
)
def test_e_bayes_averages_the_conjugate_estimate(shape, rate, laws):
    model = {"family": "burr12", "c": 3, "k": 2, "estimate": ["k"]}
    method = {"method": "e_bayes", "prior": {"k": {"shape": shape, "rate": rate}}}
    method["loss"] = {"name": "linex", "a": 1}
    for (x, _, _), (ours,) in estimates("burr12", method, model=model):
        total, mean_shape = np.log1p(x**3).sum(), laws[0].mean() if laws[0] else shape
        expected = (N + mean_shape) * laws[1].expect(lambda b, t=total: np.log1p(1 / (b + t)))
        assert ours == pytest.approx(expected, rel=1e-6)


def test_e_bayes_with_two_unknowns():
    prior = PRIOR | {"beta": {"shape": 2, "rate": {"uniform": [1, 5]}}}
    shares, widths = special.roots_sh_legendre(12)
    for points, ours in estimates("chen", {"method": "e_bayes", "prior": prior}, 2):
        z, weights = plain.grid_posterior(lambda z, at=points: log_posterior(at, z), [0, 0], 120)
        tilted = weights * np.exp(np.outer(3 - (1 + 4 * shares), np.exp(z[1])))
        assert ours == pytest.approx(np.exp(z) @ tilted.T / tilted.sum(axis=1) @ widths, rel=1e-6)


def test_chens_family_in_one_line_against_brute_force():
    def cv(lam, beta):
        hazard = np.exp((v := np.arange(-6, 5, 0.1)) - np.exp(-v))
        weights = 0.1 * hazard * (1 + np.exp(-v)) * np.exp(-hazard)
        x = np.log1p(hazard / np.asarray(lam)[..., None]) ** (1 / np.asarray(beta)[..., None])
        return (x**2 @ weights / (x @ weights) ** 2 - 1) ** 0.5

    def log_odds(lam, beta):
        return -np.log(np.expm1(lam * np.expm1(0.8**beta)))

    drawn, results = simulate(
        2,
        families={"mine": {"survival": "exp(lam*(1 - exp(x^beta)))"}},
        model={"family": "mine", "lam": 0.6, "beta": 0.7},
        n=30,
        censoring={"scheme": "type2", "r": 24},
        targets=["cv", {"odds": "log(reliability(0.8) / (1 - reliability(0.8)))"}],
        estimators={
            "ML": {"method": "mle", "interval": "profile"},
            "mean": {"method": "bayes", "prior": PRIOR, "interval": "equal_tail"},
            "median": {"method": "bayes", "prior": PRIOR, "loss": "absolute"},
        },
    )
    for i in range(2):
        points = observed(drawn.samples[""], i)

        def likelihood(z, points=points):
            return log_likelihood(plain.chen, points, *np.exp(z))

        top = plain.peak(likelihood, [0, 0])
        z, weights = plain.grid_posterior(lambda z, at=points: log_posterior(at, z), [0, 0], 120)
        for name, target in {"cv": cv, "odds": log_odds}.items():
            ml = results["ML"][name]
            assert ml.value[i] == pytest.approx(target(*np.exp(top)), rel=1e-6)
            ends = profile_ends(likelihood, top, target)
            assert [ml.lower[i], ml.upper[i]] == pytest.approx(ends, rel=1e-6)
        mean, median = results["mean"], results["median"]
        assert mean["odds"].value[i] == pytest.approx(weights @ log_odds(*np.exp(z)), rel=1e-6)
        # As beta falls to 0 the cv grows faster than any power of it, so it has no mean.
        assert mean["cv"].status[i] == Status.INFINITE_MOMENT
        quantiles = mean["cv"].lower[i], median["cv"].value[i], mean["cv"].upper[i]
        shares = [share_below(points, cv, quantile) for quantile in quantiles]
        assert shares == pytest.approx([0.025, 0.5, 0.975], abs=1e-6)


@pytest.mark.parametrize("method", ["bayes", "posterior_mode", "lindley", "tierney_kadane"])
def test_a_quantity_that_no_unknown_moves_is_known(method):
    estimator = {"method": method, "prior": {"shape": 3, "rate": 2}}
    estimator |= {"interval": "hpd"} if method == "bayes" else {}
    study = {"model": {"family": "exponential", "rate": 2}, "n": 9, "targets": ["cv"]}
    assert simulate(2, **study, estimators={"it": estimator})[1]["it"]["cv"].value == pytest.approx(
        1
    )


def share_below(points, target, value):
    """The posterior chance, for a target that falls as beta rises."""
    shares, widths = special.roots_sh_legendre(80)

    def mass(log_lam, low):
        z = np.array(np.broadcast_arrays(log_lam, low + (1.5 - low) * shares))
        return (1.5 - low) * widths @ np.exp(log_posterior(points, z))

    def edge(log_lam):
        return optimize.brentq(lambda z: target(np.exp(log_lam), np.exp(z)) - value, -2.5, 3)

    nodes = np.linspace(-3, 1.5, 70)
    return sum(mass(z, edge(z)) for z in nodes) / sum(mass(z, -2.5) for z in nodes)


def profile_ends(likelihood, top, target):
    """The target's extremes along the likelihood's contour, which is traced by its angle."""
    floor = likelihood(top) - stats.chi2(1).ppf(0.95) / 2

    def on_contour(angle, sign=1):
        way = np.array([np.cos(angle), np.sin(angle)])
        radius = optimize.brentq(lambda r: likelihood(top + r * way) - floor, 0, 2, xtol=1e-14)
        return sign * target(*np.exp(top + radius * way))

    angles, ends = np.linspace(0, 2 * np.pi, 40), []
    for sign in (1, -1):
        near = min(angles, key=lambda angle, sign=sign: on_contour(angle, sign))
        bounds = near - 0.2, near + 0.2
        ends.append(sign * optimize.minimize_scalar(on_contour, bounds=bounds, args=(sign,)).fun)
    return ends


@pytest.mark.parametrize(
    ("settings", "method", "message"),
    [
        ({"censoring": {"scheme": "type2", "r": 5}}, "moments", "complete sample. Use mle, mps"),
        ({"censoring": {"scheme": "records"}}, "percentile", "no truncation. Use mle or bayes"),
        ({"censoring": {"scheme": "grouped", "times": [1]}}, "anderson_darling", "exact failure"),
        ({}, {"method": "e_bayes", "prior": PRIOR}, "hyperparameters with a distribution"),
        ({}, {"method": "tierney_kadane", "prior": PRIOR, "loss": "absolute"}, "approximates"),
        (
            {"targets": ["entropy"]},
            {"method": "bayes", "prior": PRIOR, "loss": "precautionary"},
            "'entropy' may be negative",
        ),
        ({"targets": ["entropy"]}, {"method": "mle", "interval": "log_wald"}, "may be negative"),
        ({}, {"method": "bayes", "prior": PRIOR, "loss": {"formula": "truth"}}, "must use both"),
    ],
)
def test_a_method_that_does_not_suit_is_refused(settings, method, message):
    model = {"family": "chen", "lam": 1, "beta": 1}
    with pytest.raises(InputError, match=message):
        cell_of(model=model, n=N, estimators={"it": method}, **settings)
