"""Every summary of a posterior against brute-force integration or a closed form, to 1e-6."""

import mpmath
import numpy as np
import pytest
from harness import draw, estimate
from inference.bayes import brute_force
from inference.bayes.brute_force import BruteForce, Distribution
from inference.bayes.cases import BURR12, bayes, entropy, gamma, linex, mode, observed, type2
from scipy import integrate, optimize, special, stats

TOLERANCE = 1e-6
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # from the references' far tails


def burr12(c, k, unknown=("c", "k"), scale=1):
    return {"family": "burr12", "c": c, "k": k, "scale": scale, "estimate": list(unknown)}


def other(family, unknown, **truth):
    return {"family": family, **truth, "estimate": unknown.split()}


def grouped(*times, scheme="grouped"):
    return {"scheme": scheme, "times": list(times)}


def partly(*times):
    return grouped(*times, scheme="partly_grouped")


INDEPENDENT = {"c": gamma(2, 0.5), "k": gamma(2, 1.5)}
LINKED = {"c": gamma(3, 1), "k": gamma(8, 1, rate_times_c=True)}
SHAPE_0 = {"c": gamma(0, 1), "k": gamma(0, 1, rate_times_c=True)}
SHAPE_SCALE = {"shape": gamma(2, 1), "scale": gamma(2, 1)}

# The model, n, the censoring, the prior and the targets.
CASES = {
    "c known": (burr12(2, 3, "k"), 9, type2(7), LINKED, "k reliability@1 hazard@2 quantile@0.9"),
    "c known, grouped": (burr12(2, 3, "k"), 40, grouped(0.3, 0.6), "jeffreys", "k reliability@1"),
    "c known, partly grouped": (burr12(50, 2, "k", 7), 5000, partly(7, 7.1), "uniform", "k mean"),
    "5 units": (burr12(4, 2), 5, None, INDEPENDENT, "c k hazard@0.8"),
    "5,000 units": (burr12(4, 2), 5000, type2(300), "jeffreys", "k"),
    "linked": (burr12(4, 2), 20, type2(14), LINKED, "c k reliability@0.8 quantile@0.5"),
    "shape 0": (burr12(4, 2), 30, {"scheme": "type1", "time": 1.1}, SHAPE_0, "c k"),
    "c = 0.2": (burr12(0.2, 2), 60, None, "uniform", "c reliability@0.1"),
    "c = 50, scale 37": (burr12(50, 0.5, scale=37), 60, type2(45), "jeffreys", "c hazard@37"),
    "mean life": (burr12(4, 2), 150, None, INDEPENDENT, "mean"),
    "grouped": (burr12(4, 2), 30, grouped(0.5, 0.8, 1.1), INDEPENDENT, "c k reliability@1"),
    "grouped, 5,000": (burr12(1, 2, scale=9), 5000, grouped(2, 5, 12), "jeffreys", "c k"),
    "partly grouped": (burr12(4, 2), 25, partly(0.8, 1.2), LINKED, "k hazard@1"),
    "k known": (burr12(4, 2, "c"), 12, None, INDEPENDENT, "c reliability@0.7"),
    "burr10, conjugate": (
        other("burr10", "alpha", alpha=2, lam=0.5), 10, None, "jeffreys", "alpha reliability@2",
    ),
    "burr10, censored": (
        other("burr10", "alpha", alpha=0.4, lam=1), 15, type2(10), "uniform", "alpha quantile@0.5",
    ),
    "burr10, two unknowns": (
        other("burr10", "alpha lam", alpha=2, lam=1), 12, type2(9),
        {"alpha": gamma(2, 1), "lam": gamma(2, 2)}, "alpha lam",
    ),
    "weibull": (
        other("weibull", "shape scale", shape=2, scale=3), 12, partly(2.5, 4), SHAPE_SCALE,
        "shape reliability@2",
    ),
    "gamma": (other("gamma", "shape scale", shape=2, scale=1), 10, None, SHAPE_SCALE, "mean"),
    "scipy": (other("scipy.fisk", "scale", c=3, scale=5), 15, type2(12), "jeffreys", "scale"),
}  # fmt: skip


class Case:
    def __init__(self, model, n, censoring, prior, targets):
        truth = {key: value for key, value in model.items() if key != "estimate"}
        self.sample, _ = draw(truth, n, censoring)
        self.model, self.prior, self.targets = model, prior, targets.split()
        self.reference = BruteForce(self.sample.to_data(0), model, prior)

    def estimates(self, estimator):
        return estimate(self.sample, self.model, estimator, self.targets).items()

    def distribution(self, target, spread):
        upper = 1 if target.startswith("reliability") else np.inf
        return Distribution(lambda value: self.reference.cdf(target, value), spread, upper)


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return Case(*CASES[request.param])


def has_no_mean(case, target):
    """A Burr XII quantile grows like exp(1 / ck) as k → 0, and its mean life is infinite there."""
    return case.model["family"] == "burr12" and target.startswith(("quantile", "mean"))


def test_means_and_sds(case):
    for target, result in case.estimates(bayes(case.prior)):
        if has_no_mean(case, target):
            assert np.isnan(result.value[0])
        else:
            expected = case.reference.bayes(target, "squared"), case.reference.sd(target)
            assert (result.value[0], result.se[0]) == pytest.approx(expected, rel=TOLERANCE)


def test_log_linex_and_entropy_estimates(case):
    for target in case.targets:
        # Only the losses under which the estimate exists.
        losses = [linex(0.8)] + ["log"] * (target != "mean" or not has_no_mean(case, target))
        if not (target.startswith("quantile") and len(case.model["estimate"]) == 2):
            losses += [entropy(0.5)] * (case.model["family"] == "burr12" or "@" not in target)
        for loss in losses:
            result = estimate(case.sample, case.model, bayes(case.prior, loss), [target])[target]
            expected = case.reference.bayes(target, loss)
            assert result.value[0] == pytest.approx(expected, rel=TOLERANCE), (target, loss)


def test_medians_intervals_and_marginal_modes(case):
    shortest = dict(case.estimates(bayes(case.prior, "absolute", interval="hpd", level=0.9)))
    modes = dict(case.estimates(mode(case.prior, "marginal")))
    for target, result in case.estimates(bayes(case.prior, "absolute", interval="equal_tail")):
        lower, median, upper = result.lower[0], result.value[0], result.upper[0]
        truth = case.distribution(target, min(median - lower, upper - median) / 2)
        errors = [
            *map(truth.quantile_error, (lower, median, upper), (0.025, 0.5, 0.975)),
            truth.hpd_error(shortest[target].lower[0], shortest[target].upper[0], 0.9),
            truth.mode_error(modes[target].value[0]),
        ]
        assert errors == pytest.approx([0] * 5, abs=TOLERANCE), target


def test_joint_modes(case):
    results = estimate(case.sample, case.model, mode(case.prior, "joint"))
    found = {name: result.value[0] for name, result in results.items()}
    assert case.reference.joint_mode_error(found) < TOLERANCE


@pytest.mark.parametrize("loss", [linex(-0.4), linex(-1.5), linex(1e-6), entropy(-2), entropy(3)])
def test_losses_that_stress_the_tails(loss):
    # a = -1.5 cancels the prior rate of k exactly.
    case = Case(burr12(4, 2), 40, None, INDEPENDENT, "c k reliability@1")
    for target, result in case.estimates(bayes(INDEPENDENT, loss)):
        assert result.value[0] == pytest.approx(case.reference.bayes(target, loss), rel=TOLERANCE)


def test_the_grouped_mean_that_alternating_sums_lose():
    sample = observed(survivors=[(5, 5)], intervals=[(0, 2, 26), (2, 5, 9)])
    result = estimate(sample, burr12(2, 1, "k"), bayes({"k": gamma(2, 3)}))["k"]
    assert result.value[0] == pytest.approx(0.6477666590, abs=1e-10)  # in high precision


TIMES = np.array([0.3, 0.5, 0.9, 1.4, 2.2])
EXPOSURE = np.log1p(TIMES**2).sum() + 3 * np.log1p(2.2**2)
CENSORED = observed(TIMES, [(2.2, 3)])


@pytest.mark.parametrize("shape", [1, 2.5])
def test_empirical_bayes_takes_the_rate_that_maximizes_the_marginal_likelihood(shape):
    rate = optimize.brentq(lambda b: shape / b - (shape + 5) / (b + EXPOSURE), 1e-3, 1e3)
    k = stats.gamma(shape + 5, scale=1 / (rate + EXPOSURE))
    settings = {"method": "empirical_bayes", "shape": shape, "interval": "equal_tail"}
    results = estimate(CENSORED, burr12(2, 1, "k"), settings | {"loss": "log"}, ["k", "hazard@1"])
    expected = np.exp(k.expect(np.log)), k.std(), *k.interval(0.95)
    for result in results.values():  # at c = 2 the hazard at 1 is k
        found = np.concatenate([result.value, result.se, result.lower, result.upper])
        assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("q", [0.1, 0.5, 2])
def test_entropy_estimates_of_a_mean_life_that_may_be_infinite(q):
    k = stats.gamma(5, scale=1 / EXPOSURE)  # with half its mass below 1 / c

    def integrand(x):
        return float(x * mpmath.beta(x - 0.5, 1.5)) ** -q * k.pdf(x)

    expected = integrate.quad(integrand, 0.5, 8, epsrel=1e-10)[0] ** (-1 / q)
    result = estimate(CENSORED, burr12(2, 1, "k"), bayes("jeffreys", entropy(q)), ["mean"])["mean"]
    assert result.value[0] == pytest.approx(expected, rel=TOLERANCE)


def test_linex_of_a_quantile_that_is_tiny_but_for_a_long_tail(monkeypatch):
    monkeypatch.setattr(brute_force, "REACH", 200.0)  # some of the mass has k above e^60
    case = Case(burr12(0.2, 8), 5, None, "uniform", "quantile@0.5")
    fine = BruteForce(case.sample.to_data(0), case.model, "uniform", panels=40)
    ((_, result),) = case.estimates(bayes("uniform", linex(0.8)))
    assert result.value[0] == pytest.approx(fine.bayes("quantile@0.5", linex(0.8)), rel=TOLERANCE)


@pytest.mark.parametrize("time", [3, 30, 1000])
def test_the_shortest_interval_of_a_density_that_is_unbounded_at_an_end(time):
    sample, k = observed([1.5], [(1.5, 1)]), stats.gamma(0.5 + 1, scale=1 / (2 * np.log(2.5)))
    name, settings = f"reliability@{time}", bayes({"k": gamma(0.5, 0)}, interval="hpd")
    result = estimate(sample, burr12(1, 1, "k"), settings, [name])[name]
    below = np.linspace(0, 0.05, 20_001)
    lower, upper = ((1.0 + time) ** -k.isf(p) for p in (below, below + 0.95))
    assert result.upper[0] - result.lower[0] == pytest.approx((upper - lower).min(), rel=TOLERANCE)


def test_quantiles_beside_the_turning_point_of_a_target():
    """With the scale known, a Weibull's mean life is least at a shape of 2.166."""
    model = other("weibull", "shape", shape=2.2, scale=1)
    case = Case(model, 25, None, "jeffreys", "mean")
    ((_, result),) = case.estimates(bayes("jeffreys", "absolute", interval="equal_tail"))

    def chance_below(level):
        def excess(shape):
            return special.gamma(1 + 1 / shape) - level

        ends = optimize.brentq(excess, 0.3, 2.166226), optimize.brentq(excess, 2.166226, 500)
        return np.diff([case.reference.cdf("shape", shape) for shape in ends])[0]

    expected = optimize.brentq(lambda level: chance_below(level) - 0.025, 0.8856032, 0.95)
    assert result.lower[0] == pytest.approx(expected, rel=TOLERANCE)


def test_a_batch_agrees_with_a_dense_rule_even_where_a_variance_barely_exists():
    sample, _ = draw({**BURR12, "c": 4, "k": 2}, 10, type2(5), size=150)
    log_c = np.linspace(-6, 15, 2000)
    z = np.exp(log_c)[:, None, None] * sample.log_time
    log_y = np.where(z < -40, z, np.log(np.logaddexp(0, z)))
    log_exposure = special.logsumexp(log_y, b=sample.leaving, axis=1)
    log_density = 5 * (log_c[:, None] - log_exposure) - np.logaddexp(0, -z).sum(axis=1)
    total, first, second = (
        special.logsumexp(log_density - j * log_exposure, axis=0) for j in range(3)
    )
    result = estimate(sample, BURR12, bayes("jeffreys"))["k"]
    mean, has_sd = 5 * np.exp(first - total), np.isfinite(result.se)
    sd = mean * np.sqrt(1.2 * np.exp(second + total - 2 * first) - 1)
    assert has_sd.sum() > 120
    assert result.value[has_sd] == pytest.approx(mean[has_sd], rel=TOLERANCE)
    assert result.se[has_sd] == pytest.approx(sd[has_sd], rel=TOLERANCE)
