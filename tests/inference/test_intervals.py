import numpy as np
import pytest
from families.catalogue import PARAMETERS, model, schemes
from harness import draw, estimate
from inference import references
from inference.references import sample_of
from numpy.testing import assert_allclose
from scipy import optimize, stats

from burrsim.errors import InputError
from burrsim.inference.status import Status
from burrsim.numerics.golden import golden_section

ONLY_K, ONLY_ALPHA = model("burr12", estimate=["k"]), model("burr10", estimate=["alpha"])


def interval(kind, **more):
    return {"method": "mle", "interval": kind, **more}


def test_wald_intervals_follow_their_formulas():
    sample, _ = draw(model("burr12"), 20, size=5)
    plain, logged = (
        estimate(sample, model("burr12"), interval(kind, level=0.9))["k"]
        for kind in ("wald", "log_wald")
    )
    margin = stats.norm.ppf(0.95) * plain.se * np.array([[-1], [1]])
    assert_allclose([plain.lower, plain.upper], plain.value + margin)
    assert_allclose([logged.lower, logged.upper], plain.value * np.exp(margin / plain.value))


def test_the_exact_interval_is_the_chi_square_one():
    sample, _ = draw(ONLY_ALPHA, 8, size=5)
    y = -2 * np.log(1 - np.exp(-((1.3 * np.exp(sample.log_time)) ** 2))).sum(axis=0)
    result = estimate(sample, ONLY_ALPHA, interval("exact"), pivotal_failures=8)["alpha"]
    assert_allclose([result.lower, result.upper], stats.chi2(16).ppf([[0.025], [0.975]]) / y)


@pytest.mark.parametrize("scheme", ["type2", "progressive", "binomial"])
@pytest.mark.parametrize(("target", "truth"), [("k", 2), ("reliability@1", 0.25)])
def test_the_exact_interval_covers_at_its_level(scheme, target, truth):
    sample, _ = draw(ONLY_K, 5, schemes(5)[scheme], size=20_000)
    result = estimate(sample, ONLY_K, interval("exact", level=0.9), target, 3)[target]
    for misses in (truth < result.lower, truth > result.upper):
        assert stats.binomtest(misses.sum(), 20_000, 0.05).pvalue > 1e-3


# Each case gives k or alpha from the target's value u and the other parameter v.
@pytest.mark.parametrize(
    ("family", "scheme", "target", "constrained"),
    [
        ("burr12", "type2", "k", lambda u, v: {"c": v, "k": u}),
        ("burr12", "grouped", "c", lambda u, v: {"c": u, "k": v}),
        (
            "burr12",
            "random",
            "reliability@0.8",
            lambda u, v: {"c": v, "k": -np.log(u) / np.log1p(0.8**v)},
        ),
        ("burr12", "type1", "hazard@1", lambda u, v: {"c": v, "k": 2 * u / v}),
        (
            "burr10",
            "progressive",
            "quantile@0.1",
            lambda u, v: {"lam": v, "alpha": np.log(0.1) / np.log(-np.expm1(-((v * u) ** 2)))},
        ),
    ],
)
def test_a_profile_interval_ends_where_the_deviance_is_critical(
    family, scheme, target, constrained
):
    sample, _ = draw(model(family), 15, schemes(15)[scheme], size=3)
    result = estimate(sample, model(family), interval("profile"), target)[target]
    for i in range(3):
        data = sample.to_data(i)

        def profile(u, data=data):
            def criterion(other):
                params = {**PARAMETERS[family], **constrained(u, other["v"])}
                return references.log_likelihood(family, data, params)

            return references.maximize(criterion, {"v": 2.0}, ["v"])[1]

        assert result.lower[i] < result.value[i] < result.upper[i]
        drops = [profile(result.value[i]) - profile(end[i]) for end in (result.lower, result.upper)]
        assert_allclose(drops, stats.chi2(1).ppf(0.95) / 2, rtol=1e-6)


def test_the_profile_interval_of_a_rate_has_its_closed_form():
    # With k = x·MLE, the deviance of m failures is 2m(x - 1 - log x).
    result = estimate(sample_of([0.4, 1.1], [2]), ONLY_K, interval("profile"))["k"]
    ends = [
        optimize.brentq(lambda x: 4 * (x - 1 - np.log(x)) - stats.chi2(1).ppf(0.95), *bracket)
        for bracket in [(1e-9, 1), (1, 99)]
    ]
    assert_allclose(np.ravel([result.lower, result.upper]) / result.value, ends, rtol=1e-7)


def test_a_profile_interval_is_unbounded_where_a_limit_fits_nearly_as_well():
    fitted = model("burr12", estimate=["c", "k", "scale"])
    sample, _ = draw(fitted, 60, size=30)
    result = estimate(sample, fitted, interval("profile"), "k")["k"]
    with np.errstate(all="ignore"):
        gain = (
            references.fit("burr12", sample, fitted["estimate"]).log_likelihood
            - references.fit("weibull", sample).log_likelihood
        )
    assert Status.NOT_CONVERGED not in result.status
    assert {True, False} == set(np.isinf(result.upper[result.status == Status.OK]))
    assert (np.isinf(result.upper) == (2 * gain < stats.chi2(1).ppf(0.95))).all()


@pytest.mark.parametrize(
    ("fitted", "failures"), [(model("burr12"), 6), (ONLY_K, None), (ONLY_ALPHA, 6)]
)
def test_an_exact_interval_is_refused_without_a_pivot(fitted, failures):
    sample, _ = draw(fitted, 10, schemes(10)["type2"])
    with pytest.raises(InputError, match="needs a gamma pivot"):
        estimate(sample, fitted, interval("exact"), pivotal_failures=failures)


def test_a_profile_interval_follows_a_ridge_into_a_limit_and_out():
    # Some lower ends of c lie in the Weibull limit, and some just short of it.
    fitted = model("burr12", estimate=["c", "k", "scale"])
    sample, _ = draw(fitted, 50, size=60)
    sample = sample.take(np.array([10, 23, 39, 47]))
    result = estimate(sample, fitted, interval("profile"), "c")["c"]
    peak = references.fit("burr12", sample, fitted["estimate"]).log_likelihood
    for i, c in enumerate(result.lower):
        start = {"c": c, "k": 5, "scale": 2}
        _, height = references.maximum_likelihood(
            "burr12", sample.to_data(i), start, ["k", "scale"]
        )
        assert 2 * (peak[i] - height) == pytest.approx(stats.chi2(1).ppf(0.95), abs=1e-4)


def test_a_reliability_that_rounds_to_1_still_has_a_profile_interval():
    sample, target = sample_of([0.9, 1, 1.05, 1.2]), "reliability@0.01"
    result = estimate(sample, model("burr10"), interval("profile"), target)[target]
    assert result.status[0] == Status.OK
    assert result.lower[0] == result.value[0] == result.upper[0] == 1


def test_a_mean_is_unbounded_just_where_its_shape_may_be_1():
    model, ml = {"family": "loglogistic", "shape": 1.6, "scale": 1}, {"interval": "profile"}
    sample, _ = draw(model, 15, size=100)
    found = estimate(sample, {"family": "loglogistic"}, {"method": "mle", **ml}, ["shape", "mean"])
    is_unbounded = found["mean"].upper == np.inf
    assert 10 < is_unbounded.sum() < 90
    assert (is_unbounded == (found["shape"].lower <= 1)).all()


def test_ends_near_the_weibull_limit_lie_where_the_profile_falls_to_its_floor():
    model = {"family": "burr12", "estimate": ["c", "k", "scale"]}
    sample, _ = draw(model | {"c": 4, "k": 2}, 30, size=40)
    found = estimate(sample, model, {"method": "mle", "interval": "profile"}, ["quantile@0.1"])
    found, k = found["quantile@0.1"], np.exp(np.arange(-2.5, 22, 0.02))

    def profile(t, quantile):
        """Over c by golden sections, for each k from near the Pareto limit to the Weibull."""

        def height(log_c):
            z = np.exp(log_c) * (t - np.log(quantile)) + np.log(np.expm1(-np.log(0.9) / k))
            return (log_c + np.log(k) + z - (k + 1) * np.logaddexp(0, z)).sum(axis=0)

        return golden_section(lambda share: height(5 * share), len(k), 35)[1].max()

    for i in np.flatnonzero(found.interval_status == 0)[:8]:
        t = sample.log_time[:, [i]]
        top, *ends = (profile(t, x[i]) for x in (found.value, found.lower, found.upper))
        assert_allclose(top - np.array(ends), 3.841459 / 2, atol=1e-4)
