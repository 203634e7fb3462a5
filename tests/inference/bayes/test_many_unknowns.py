"""Weibull groups, whose scales are independent given the shape: a reference needs only two axes."""

import numpy as np
import pytest
from harness import estimate, simulate
from scipy import integrate, special

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

GAMMA = {"shape": 2, "rate": 1}
BAYES = {"method": "bayes", "prior": {"shape": GAMMA, "scale": GAMMA}, "interval": "equal_tail"}
LOG_SHAPE, LOG_SCALE = np.linspace(-1.5, 2.5, 201)[:, None], np.linspace(-2, 4, 3_001)


def log_mass(sample):
    """Of one group with the prior of its scale, in the logarithms of the shape and the scale."""
    z = np.exp(LOG_SHAPE) * (sample.log_time[:, :1, None] - LOG_SCALE)
    return (LOG_SHAPE + z - np.exp(z)).sum(axis=0) + 2 * LOG_SCALE - np.exp(LOG_SCALE)


@pytest.mark.parametrize(("labels", "accuracy"), [("AB", 1e-4), ("ABCD", 1e-2)])
def test_a_shared_shape(labels, accuracy):
    """Three unknowns have a grid, and five are sampled."""
    groups = {label: {"model": {"scale": 1.5}} for label in labels}
    study = {"model": {"family": "weibull", "shape": 2}, "n": 10, "groups": groups}
    drawn, results = simulate(**study, targets=["scale_A"], estimators={"B": BAYES})
    first, *others = map(log_mass, drawn.samples.values())
    of_others = sum(special.logsumexp(own, axis=1, keepdims=True) for own in others)
    weights = special.softmax(first + of_others + 2 * LOG_SHAPE - np.exp(LOG_SHAPE)).sum(axis=0)
    mean = weights @ np.exp(LOG_SCALE)
    sd = np.sqrt(weights @ (np.exp(LOG_SCALE) - mean) ** 2)
    cdf = integrate.cumulative_simpson(weights, initial=0)
    expected = [mean, sd, *np.exp(np.interp([0.025, 0.975], cdf, LOG_SCALE))]
    found = results["B"]["scale_A"]
    answers = np.ravel([found.value, found.se, found.lower, found.upper])
    assert answers == pytest.approx(expected, abs=accuracy * (sd if len(labels) > 2 else mean))


def test_groups_that_share_nothing_have_the_posteriors_that_they_have_alone():
    groups = {label: {"model": {"shape": 2, "scale": 1.5}} for label in "ABC"}
    study = {"model": {"family": "weibull"}, "n": 12, "groups": groups}
    drawn, results = simulate(3, **study, targets=["scale_C"], estimators={"B": BAYES})
    alone = estimate(drawn.samples["C"], {"family": "weibull"}, BAYES, ["scale"])["scale"]
    for field in ("value", "se", "lower", "upper"):
        expected = getattr(alone, field)
        assert getattr(results["B"]["scale_C"], field) == pytest.approx(expected, rel=2e-6)
