"""UMVU, maximum product of spacings and least squares."""

import numpy as np
import pytest
from families.catalogue import PARAMETERS, example, model, schemes, textbook
from harness import draw, estimate
from inference import references
from inference.references import sample_of, usual_unknowns
from numpy.testing import assert_allclose

from burrsim.errors import InputError
from burrsim.inference.status import Status

ONLY_K, ONLY_ALPHA = model("burr12", estimate=["k"]), model("burr10", estimate=["alpha"])
TIMED = [name for name, design in schemes(10).items() if "times" not in design]


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4 * values.std() / np.sqrt(values.size)


@pytest.mark.parametrize(
    ("fitted", "scheme", "failures", "target", "truth"),
    [
        (ONLY_K, "progressive", 12, "k", 2),
        (ONLY_K, "binomial", 12, "hazard@1", 3),
        (ONLY_K, "type2", 12, "reliability@2", 1 / 81),
        (ONLY_ALPHA, "complete", 20, "alpha", 1.7),
        (ONLY_ALPHA, "complete", 20, "reliability@1", example("burr10").sf(1)),
    ],
)
def test_umvu_and_its_variance_are_unbiased(fitted, scheme, failures, target, truth):
    sample, _ = draw(fitted, 20, schemes(20)[scheme], size=50_000)
    result = estimate(sample, fitted, "umvu", target, failures)[target]
    assert_mean(result.value, truth)
    assert_mean(result.se**2 - (result.value - truth) ** 2, 0)


def test_umvu_reliability_is_zero_beyond_the_total_exposure():
    result = estimate(sample_of([0.1, 0.2]), ONLY_K, "umvu", "reliability@3", 2)["reliability@3"]
    assert (result.status[0], result.value[0]) == (Status.OK, 0)


def spacings_criterion(family, data):
    exact = data.lower == data.upper
    x, survivors = np.repeat(data.lower[exact], data.count[exact]), data.lower[~exact]

    def criterion(params):
        pdf, sf = textbook(family, x, params)
        gaps = -np.diff([1, *sf, 0])
        gaps[1:-1] = np.where(np.diff(x) == 0, pdf[1:], gaps[1:-1])
        censored = np.log(textbook(family, survivors, params)[1])
        return np.log(gaps).sum() + data.count[~exact] @ censored

    return criterion


def squares_criterion(family, data):
    on_test, survival, points = data.count.sum(), 1.0, []
    for lower, upper in np.repeat(np.transpose([data.lower, data.upper]), data.count, axis=0):
        if lower == upper:
            survival *= on_test / (on_test + 1)
            points.append((lower, survival))
        on_test -= 1
    x, expected = np.transpose(points)
    return lambda params: -((textbook(family, x, params)[1] - expected) ** 2).sum()


CRITERIA = {"mps": spacings_criterion, "least_squares": squares_criterion}


def assert_maximizes(method, family, sample):
    names, results = usual_unknowns(family), estimate(sample, model(family), method)
    criterion = CRITERIA[method](family, sample.to_data(0))
    expected, _ = references.maximize(criterion, PARAMETERS[family], names)
    assert not results[names[0]].status.any()
    assert_allclose([results[n].value[0] for n in names], [expected[n] for n in names], rtol=1e-6)


@pytest.mark.parametrize("scheme", TIMED)
@pytest.mark.parametrize("family", ["burr12", "burr10"])
@pytest.mark.parametrize("method", CRITERIA)
def test_a_criterion_is_maximized_as_scipy_would(method, family, scheme):
    assert_maximizes(method, family, draw(model(family), 25, schemes(25)[scheme], size=50)[0])


@pytest.mark.parametrize("method", CRITERIA)
def test_ties_and_near_ties_in_any_order(method):
    sample = sample_of([0.9, 0.3, 0.9, 1.4, 0.30001], [0.9, 0.1], [(0.6, 0.6, 3)])
    assert_maximizes(method, "weibull", sample)


def test_spacings_of_a_large_sample_are_not_lost_in_rounding():
    # The two estimators differ by O(log n / n).
    sample, _ = draw(model("weibull"), 300_000)
    mps, mle = (estimate(sample, model("weibull"), method)["shape"] for method in ("mps", "mle"))
    assert_allclose(mps.value, mle.value, rtol=1e-4)


@pytest.mark.parametrize("method", CRITERIA)
def test_one_failure_cannot_fix_two_parameters(method):
    result = estimate(sample_of([0.5], [0.5, 0.5]), model("weibull"), method)["shape"]
    assert result.status[0] == Status.NO_SPREAD


@pytest.mark.parametrize(
    ("fitted", "design", "method", "target", "failures", "message"),
    [
        (ONLY_K, "type1", "umvu", "k", None, "gamma pivot"),
        (ONLY_K, "complete", "umvu", "mean", 10, "cannot estimate the target 'mean'"),
        (ONLY_ALPHA, "complete", "umvu", "hazard@1", 10, "cannot estimate"),
        (ONLY_K, "type2", "umvu", "k", 1, "no unbiased estimator"),
        (ONLY_K, "grouped", "mps", "k", None, "exact failure times"),
        (model("burr12_mixture"), "type2", "least_squares", "k1", 6, "one population"),
        (ONLY_K, "complete", "mle", "quantile@1", 10, "strictly between 0 and 1"),
        (ONLY_K, "complete", "mle", "relability@1", 10, "Did you mean 'reliability@t'"),
    ],
)
def test_what_a_method_cannot_do_is_refused(fitted, design, method, target, failures, message):
    with pytest.raises(InputError, match=message):
        estimate(draw(fitted, 10, schemes(10)[design])[0], fitted, method, target, failures)
