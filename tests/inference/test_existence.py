"""Samples that have no estimate. Each expected status follows from the likelihood's limits."""

from dataclasses import replace

import numpy as np
import pytest
from families.catalogue import PARAMETERS, model, schemes
from harness import draw, estimate
from inference import references
from inference.references import fit, sample_of
from numpy.testing import assert_array_equal
from scipy import optimize

from burrsim.inference.status import Status

ALL_THREE = {"family": "burr12", "estimate": ["c", "k", "scale"]}
UNIFORM = (np.arange(40) + 0.5) / 40


@pytest.mark.parametrize(
    ("fitted", "sample", "expected"),
    [
        ("burr12", sample_of([], [1, 2]), Status.NO_FAILURES),
        ("burr12", sample_of([1.5, 2, 9], [0.5]), Status.ALL_FAILURES_ABOVE_1),
        ("burr12", sample_of([1, 2]), Status.ALL_FAILURES_ABOVE_1),
        ("burr12", sample_of(intervals=[(1, 2, 3), (2, 4, 5)]), Status.ALL_FAILURES_ABOVE_1),
        ("burr12", sample_of([0.5, 0.5], [0.2]), Status.NO_SPREAD),
        ("burr12", sample_of([0.5, 0.5001]), Status.OVERFLOW),
        ("burr12", sample_of([], [4, 4], [(0, 2, 3), (2, 4, 5)]), Status.PARETO_LIMIT),
        ("burr10", sample_of([3]), Status.NO_SPREAD),
        ("burr10", sample_of([1000, 1000.1, 1000.2]), Status.OVERFLOW),
        ("burr10", sample_of([], [1], [(0, 1, 5)]), Status.NO_SPREAD),
        ("weibull", sample_of(intervals=[(0, 1, 5)]), Status.NO_SPREAD),
        ("weibull", sample_of([2, 2, 2]), Status.NO_SPREAD),
        ("weibull", sample_of([], [5], [(0, 1, 5)]), Status.NO_FINITE_MLE),
        ("gamma", sample_of([2], [1]), Status.NO_SPREAD),
        ("burr3", sample_of([0.2, 0.5, 0.9, 0.95]), Status.NO_FINITE_MLE),
        ("exponentiated_weibull", sample_of(UNIFORM), Status.NO_FINITE_MLE),
        (ALL_THREE, sample_of(UNIFORM), Status.WEIBULL_LIMIT),
        (ALL_THREE, sample_of(1 / UNIFORM), Status.PARETO_LIMIT),
        (model("burr12", estimate=["k"]), sample_of(intervals=[(0, 1, 5)]), Status.NO_SPREAD),
        (model("burr10", estimate=["alpha"]), sample_of([100, 200]), Status.OVERFLOW),
    ],
)
def test_a_missing_mle_is_named_and_gives_no_number(fitted, sample, expected):
    fitted = {"family": fitted} if isinstance(fitted, str) else fitted
    for result in estimate(sample, fitted, {"method": "mle", "interval": "wald"}).values():
        assert Status(result.status[0]) == expected
        assert np.isnan([result.value, result.se, result.lower, result.upper]).all()


def test_a_mean_that_the_fit_lacks_spoils_no_other_target():
    results = estimate(sample_of([0.5, 9, 800, 1e5]), model("burr12"), "mle", ["k", "mean"])
    assert [result.status[0] for result in results.values()] == [Status.OK, Status.INFINITE_TARGET]


def test_a_component_without_a_failure_is_named():
    sample, _ = draw(model("burr12_mixture"), 5, {"scheme": "type2", "r": 3}, size=100)
    empty = np.ptp(sample.component, axis=0) == 0
    assert_array_equal(fit("burr12_mixture", sample).status, empty * Status.EMPTY_COMPONENT)


@pytest.mark.parametrize("family", PARAMETERS)
def test_a_batch_without_any_failure_is_named(family):
    sample, _ = draw(model(family), 5, {"scheme": "type1", "time": 1e-9}, size=3)
    assert (fit(family, sample).status == Status.NO_FAILURES).all()


def test_lifetimes_that_underflow_are_named():
    sample, _ = draw(model("gamma", shape=0.003), 5, size=50)
    lost = np.isinf(sample.log_time).any(axis=0)
    assert lost.any()
    assert (fit("gamma", sample).status[lost] == Status.OVERFLOW).all()


def test_no_fit_to_counts_is_worse_than_a_pareto():
    design = {"scheme": "grouped", "times": [0.6, 0.9, 1.3, 2, 4]}
    sample, _ = draw(model("burr12", k=0.5), 20, design, size=12)
    result = fit("burr12", sample, ["c", "k", "scale"])
    assert {Status.OK, Status.PARETO_LIMIT} <= set(result.status)
    for i in np.flatnonzero(result.status == Status.OK):
        data = sample.to_data(i)

        def deviance(p, data=data):
            lower, upper = (np.maximum(x / p[0], 1) ** -p[1] for x in (data.lower, data.upper))
            return -data.count @ np.log(np.maximum(lower - upper, 1e-300))

        pareto = optimize.brute(deviance, [(0.3, 1.3), (0.3, 4)], full_output=True)[1]
        assert result.log_likelihood[i] > -pareto


def test_the_highest_mode_of_a_heavily_censored_mixture_is_found():
    sample, _ = draw(model("burr12_mixture"), 40, {"scheme": "type2", "r": 10}, size=8)
    result, names = fit("burr12_mixture", sample), ["k1", "k2", "p1"]
    assert (result.status == Status.OK).sum() > 4
    for i in np.flatnonzero(result.status == Status.OK):
        for k1, k2, p1 in [(0.5, 20, 0.8), (20, 0.5, 0.2)]:
            start = {"c": 2, "k1": k1, "k2": k2, "p1": p1}
            _, mode = references.maximum_likelihood(
                "burr12_mixture", sample.to_data(i), start, names
            )
            assert result.log_likelihood[i] > mode - 1e-8


@pytest.mark.parametrize("scheme", ["type2", "type1", "random", "partly_grouped"])
@pytest.mark.parametrize("family", ["burr12", "burr10", "weibull"])
def test_ordinary_designs_always_converge(family, scheme):
    sample, _ = draw(model(family), 30, schemes(30)[scheme], size=1_000)
    assert not fit(family, sample).status.any()


@pytest.mark.parametrize("method", ["mle", "mps", "least_squares"])
@pytest.mark.parametrize("family", ["burr12", "burr10", "weibull"])
def test_a_replicate_is_the_same_to_the_bit_whatever_its_neighbours(family, method):
    sample, _ = draw(model(family), 10, schemes(10)["progressive"], size=8)
    spoiled = sample.log_time.copy()
    spoiled[:, 0], spoiled[:, 1], spoiled[0, 2] = -1.0, np.linspace(-1e-3, 600, 6), -np.inf
    spoiled[:, 3] = np.linspace(-3, -2.99, 6)

    def results(batch):
        (result,) = estimate(batch, model(family), method, "quantile@0.3").values()
        return result.value

    clean = results(sample)
    assert np.isfinite(clean).all()
    assert_array_equal(results(replace(sample, log_time=spoiled))[4:], clean[4:])
    assert_array_equal(results(sample.take(slice(5, 6))), clean[5:6])
