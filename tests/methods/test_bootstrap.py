"""With c known, k / k̂ is Gamma(m) / m whatever k is, so the bootstrap has closed forms."""

import numpy as np
import pytest
from harness import cell_of, simulate
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import burrsim
from burrsim.errors import InputError
from burrsim.inference.status import Status

K, M = 0.5, 6
KNOWN_C = {
    "model": {"family": "burr12", "c": 3, "k": K, "estimate": ["k"]},
    "n": 10,
    "censoring": {"scheme": "type2", "r": M},
    "targets": ["k"],
}
PIVOT = stats.gamma(M, scale=1 / M)


def bootstrapped(size, study=KNOWN_C, **options):
    return simulate(size, **study, estimators={"it": {"method": "mle", **options}})[1]["it"]


def percentile_coverage(resamples, rank):
    """k lies between the rank-th resamples from each end, each of which is k̂ / a fresh pivot."""

    def given(pivot):
        below = stats.binom(resamples, PIVOT.sf(1 / pivot))
        return below.cdf(resamples - rank) - below.cdf(rank - 1)

    return PIVOT.expect(given)


@pytest.mark.parametrize(
    ("interval", "coverage"), [("bootstrap_p", percentile_coverage(39, 2)), ("bootstrap_t", 0.9)]
)
def test_coverage_is_its_closed_form(interval, coverage):
    k = bootstrapped(20_000, interval=interval, resamples=39, level=0.9)["k"]
    assert stats.binomtest(((k.lower < K) & (k.upper > K)).sum(), 20_000, coverage).pvalue > 1e-3


def test_many_resamples_give_the_pivots_own_mean_sd_and_quantiles():
    mle, many = bootstrapped(3)["k"].value, {"resamples": 200_000}
    mean, sd = M / (M - 1), M / (M - 1) / (M - 2) ** 0.5
    normal = bootstrapped(3, interval="bootstrap_normal", bias_correction="bootstrap", **many)["k"]
    assert_allclose(normal.value, mle * (2 - mean), rtol=0.01)
    assert_allclose(normal.upper - normal.value, 1.96 * sd * mle, rtol=0.02)
    k = bootstrapped(3, interval="bootstrap_p", **many)["k"]
    assert_allclose([k.upper, k.lower], mle / PIVOT.ppf([[0.025], [0.975]]), rtol=0.02)


def test_a_users_estimator_gets_the_resamples_that_the_mle_gets():
    @burrsim.register_estimator("by_hand")
    def by_hand(sample):
        return M / ((sample.failed + sample.removed) @ np.log1p(sample.time**3))

    options = {"interval": "bootstrap_p", "resamples": 59, "bias_correction": "bootstrap"}
    ours, theirs = (bootstrapped(4, method=m, **options)["k"] for m in ("mle", "by_hand"))
    for field in ("value", "lower", "upper"):
        assert_allclose(getattr(theirs, field), getattr(ours, field), rtol=1e-10)


def test_resamples_with_no_estimate_are_counted():
    study = KNOWN_C | {"n": 4, "censoring": {"scheme": "type1", "time": 1}}
    k = bootstrapped(200, study, interval="bootstrap_normal", resamples=400)["k"]
    fitted = k.status == Status.OK
    assert (k.interval_status[~fitted] == Status.NO_FAILURES).all()
    none_fail = 2 ** (-4 * k.value[fitted])
    error = (k.failed_resamples[fitted] - 400 * none_fail).sum()
    assert abs(error) < 3.5 * np.sqrt(400 * none_fail @ (1 - none_fail))


def test_resamples_are_drawn_under_the_design_of_each_group():
    groups = {
        "X": {"model": {"rate": 1}, "n": 8},
        "Y": {"model": {"rate": 2}, "n": 30, "censoring": {"scheme": "type2", "r": 5}},
    }
    study = {"model": {"family": "exponential"}, "groups": groups}
    study["targets"] = [{"ratio": "rate_X / rate_Y"}]
    ratio = bootstrapped(2, study, interval="bootstrap_p", resamples=100_000)["ratio"]
    expected = ratio.value * stats.f(10, 16).ppf([[0.025], [0.975]])
    assert_allclose([ratio.lower, ratio.upper], expected, rtol=0.03)


def test_results_depend_on_nothing_else_in_the_study(run):
    def lower_ends(**settings):
        estimators = {"B": {"method": "mle", "interval": "bootstrap_p", "resamples": 499}}
        model = {"family": "weibull", "shape": 2, "scale": 1}
        rows = run(model=model, estimators=estimators, keep="replicates", **settings).replicates()
        return rows[rows["target"] == "shape"]["lower"].to_numpy()

    few = lower_ends(name="few", replicates=30, targets=["shape"])
    more = lower_ends(name="more", replicates=70, targets=["entropy", "shape"])
    assert_allclose(few, more[:30], rtol=1e-9)


def test_a_list_makes_the_estimators_that_would_be_written_one_by_one():
    prior = {"k": {"shape": 1, "rate": 2}}
    losses, intervals = ["squared", {"name": "linex", "a": 1}], ["hpd", "bootstrap_p"]
    bayes = {"method": "bayes", "prior": prior, "resamples": 39}
    listed = {"B": bayes | {"loss": losses, "interval": intervals}}
    results = simulate(5, **KNOWN_C, estimators=listed)[1]
    names = [f"B ({loss}, {interval})" for loss in ("squared", "linex_1") for interval in intervals]
    assert list(results) == names
    alone = bootstrapped(5, **bayes, loss=losses[1], interval="bootstrap_p")
    assert_array_equal(results[names[-1]]["k"].lower, alone["k"].lower)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"method": "mps", "interval": "bootstrap_t"}, "needs standard errors"),
        ({"method": "mle", "interval": "bootstrap_p", "resamples": 38}, "needs 39 or more"),
        ({"method": "mle", "interval": "bootstrap_p", "level": 2}, "level: must be"),
        ({"method": "mle", "bias_correction": "jackknife"}, "unknown name 'jackknife'"),
        ({"method": "lrt", "h0": {"k": 1}, "interval": "bootstrap_p"}, "takes no bootstrap"),
        ({"method": "mle", "interval": []}, "empty list"),
        ({"method": "mle", "interval": ["wald", "wald"]}, "both be labelled"),
        ({"method": "mle", "interval": ["wald", "bootstrap"]}, "Did you mean 'bootstrap_"),
    ],
)
def test_bad_settings_are_refused(method, message):
    with pytest.raises(InputError, match=message):
        cell_of(**KNOWN_C, estimators={"it": method})
