import numpy as np
import pytest
from families.catalogue import PARAMETERS, model, schemes
from harness import draw, estimate
from inference import references
from numpy.testing import assert_allclose
from scipy import stats

from burrsim.errors import InputError
from burrsim.sampling.sample import Sample

ONLY_ALPHA = model("burr10", estimate=["alpha"])
EXACT_TESTS = {
    "greater": {"method": "ump", "alternative": "greater"},
    "less": {"method": "ump", "alternative": "less"},
    "two_sided": {"method": "umpu"},
}


def outcomes(test, alpha, n=4, size=20_000):
    sample, _ = draw(model("burr10", alpha=alpha), n, size=size)
    return estimate(sample, ONLY_ALPHA, {**test, "h0": {"alpha": 2}}, pivotal_failures=n)


@pytest.mark.parametrize("side", EXACT_TESTS)
def test_exact_p_values_are_uniform_under_the_null(side):
    results = outcomes({**EXACT_TESTS[side], "size": 0.1}, alpha=2)
    assert stats.kstest(results["p_value"].value, "uniform").pvalue > 1e-3
    assert stats.kstest(results["statistic"].value, stats.chi2(8).cdf).pvalue > 1e-3
    assert stats.binomtest(int(results["reject"].value.sum()), 20_000, 0.1).pvalue > 1e-3


@pytest.mark.parametrize(("side", "alpha"), [("greater", 4), ("less", 1)])
def test_one_sided_power_is_that_of_the_chi_square(side, alpha):
    law = stats.chi2(8)
    power = law.cdf(law.ppf(0.05) * 2) if side == "greater" else law.sf(law.isf(0.05) / 2)
    rejections = outcomes(EXACT_TESTS[side], alpha)["reject"].value.sum()
    assert stats.binomtest(int(rejections), 20_000, power).pvalue > 1e-3


def test_the_two_sided_test_is_unbiased():
    # Samples of one unit at even quantiles of the null, so that a mean is an integral. The power's
    # slope at the null is then proportional to the mean of reject·(1 - pivot).
    pivot = stats.expon.ppf((np.arange(100_000) + 0.5) / 100_000)
    log_time = np.log(-np.log(-np.expm1(-pivot / 2))) / 2 - np.log(1.3)
    sample = Sample(100_000, log_time[None], np.ones((1, 1)), np.zeros((1, 1)))
    test = {"method": "umpu", "h0": {"alpha": 2}}
    reject = estimate(sample, ONLY_ALPHA, test, pivotal_failures=1)["reject"].value
    assert reject.mean() == pytest.approx(0.05, abs=2e-5)
    assert (reject * (1 - pivot)).mean() == pytest.approx(0, abs=1e-4)  # -0.068 with equal tails


@pytest.mark.parametrize("held", [["alpha"], ["lam"], ["alpha", "lam"]])
def test_the_likelihood_ratio_matches_scipy_and_holds_its_size(held):
    truth = PARAMETERS["burr10"]
    sample, _ = draw(model("burr10"), 200, schemes(200)["type1"], size=1_500)
    results = estimate(
        sample, model("burr10"), {"method": "lrt", "h0": {n: truth[n] for n in held}}
    )
    data, free = sample.to_data(0), [name for name in truth if name not in held]
    full = references.maximum_likelihood("burr10", data, truth, list(truth))[1]
    null = references.maximum_likelihood("burr10", data, truth, free)[0] if free else truth
    expected = 2 * (full - references.log_likelihood("burr10", data, null))
    assert_allclose(results["statistic"].value[0], expected, atol=1e-8)
    assert stats.kstest(results["p_value"].value, "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("fitted", "test", "message"),
    [
        (ONLY_ALPHA, {"method": "lrt"}, "h0: is missing"),
        (ONLY_ALPHA, {"method": "lrt", "h0": {"lam": 1}}, "is not estimated"),
        (ONLY_ALPHA, {"method": "lrt", "h0": {"alpha": None}}, "h0"),
        (ONLY_ALPHA, {"method": "umpu", "h0": {"alpha": 0}}, "above 0"),
        (ONLY_ALPHA, {"method": "ump", "h0": {"alpha": 1}}, "alternative: is missing"),
        (model("burr10"), {"method": "umpu", "h0": {"alpha": 1}}, "gamma pivot"),
    ],
)
def test_a_test_that_makes_no_sense_is_refused(fitted, test, message):
    with pytest.raises(InputError, match=message):
        estimate(draw(fitted, 5)[0], fitted, test, pivotal_failures=5)
