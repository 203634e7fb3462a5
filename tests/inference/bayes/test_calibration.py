"""With the truth drawn from the prior, means are unbiased and intervals cover as they claim.

Both follow from the law of total expectation, whatever the scheme. Each check allows four standard
errors, so that all of them together fail by chance about once in a hundred seeds.
"""

import numpy as np
import pytest
from harness import draw, estimate
from inference.bayes.cases import bayes, gamma, type2

from burrsim.families.burr import BURR12

# `stop: midway` is no stopping rule, as it looks at a lifetime that has not ended. It is biased.
SCHEMES = {
    "complete": None,
    "type1": {"time": 0.9},
    "type2": {"r": 8},
    "progressive": {"removals": [2, 0, 1, 0, 0, 3]},
    "partly_grouped": {"times": [0.7, 1.2]},
    "grouped": {"times": [0.5, 0.8, 1.2]},
    "hybrid1": {"r": 8, "time": 0.9},
    "hybrid2": {"r": 8, "time": 0.9},
    "progressive_binomial": {"m": 7, "p": 0.3},
    "progressive_hybrid": {"removals": [2, 0, 1, 0, 0, 3], "time": 0.9},
    "progressive_interval": {"times": [0.5, 0.8, 1.2], "shares": [0.3, 0.3]},
    "random": {"rate": 0.5},
}
PRIOR = {"c": gamma(6, 2), "k": gamma(4, 0.7, rate_times_c=True)}


def assert_calibrated(result, truth):
    assert not result.status.any()
    errors, size = result.value - truth, len(truth)
    # The squared error averages to the posterior variance.
    for values in (errors, errors**2 - result.se**2):
        assert abs(values.mean()) < 4 * values.std() / np.sqrt(size)
    coverage = np.mean((result.lower <= truth) & (truth <= result.upper))
    assert abs(coverage - 0.95) < 4 * np.sqrt(0.95 * 0.05 / size)


def censoring(name):
    return SCHEMES[name] and {"scheme": name, **SCHEMES[name]}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_one_unknown(scheme):
    model = {"family": "burr12", "c": 3, "k": PRIOR["k"]}
    sample, truth = draw(model, 12, censoring(scheme), size=2000)
    fitted = {"family": "burr12", "c": 3, "estimate": ["k"]}
    results = estimate(sample, fitted, bayes(PRIOR, interval="hpd"))
    assert_calibrated(results["k"], truth["k"])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_two_unknowns(scheme):
    size = 300 if "times" in (SCHEMES[scheme] or {}) else 1000
    sample, truth = draw({"family": "burr12", **PRIOR}, 12, censoring(scheme), size)
    results = estimate(sample, {"family": "burr12"}, bayes(PRIOR, interval="equal_tail"))
    for name, result in results.items():
        assert_calibrated(result, truth[name])


def test_reliability_and_hazard():
    sample, truth = draw({"family": "burr12", **PRIOR}, 12, type2(8), size=1000)
    targets = {"reliability@0.8": BURR12.log_survival, "hazard@0.8": BURR12.log_hazard}
    results = estimate(sample, {"family": "burr12"}, bayes(PRIOR, interval="hpd"), list(targets))
    for name, formula in targets.items():
        assert_calibrated(results[name], np.exp(formula(np.log(0.8), truth)))


def test_a_family_without_closed_forms():
    prior = {"shape": gamma(6, 3), "scale": gamma(5, 2)}
    sample, truth = draw({"family": "weibull", **prior}, 6, type2(4), size=300)
    results = estimate(sample, {"family": "weibull"}, bayes(prior, interval="equal_tail"))
    for name, result in results.items():
        assert_calibrated(result, truth[name])


@pytest.mark.parametrize("scheme", ["type1", "type2", "progressive"])
def test_a_mixture(scheme):
    prior = {"k": [gamma(3, 3), gamma(6, 2), gamma(4, 1)], "p": {"dirichlet": [2, 3, 4]}}
    sample, truth = draw({"family": "burr12_mixture", "c": 2, **prior}, 12, censoring(scheme), 1000)
    fitted = {"family": "burr12_mixture", "c": 2, "components": 3}
    results = estimate(sample, fitted, bayes(prior, interval="equal_tail"), ["k1", "k3", "p2"])
    for name, result in results.items():
        assert_calibrated(result, truth[name])
