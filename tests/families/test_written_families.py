"""Everything that is derived from a family's one formula, against mpmath."""

from itertools import pairwise

import mpmath
import numpy as np
import pytest
from families.written import EXAMPLES
from harness import draw, true_values
from numpy.testing import assert_allclose
from scipy import integrate, stats

import burrsim

every_example = pytest.mark.parametrize("name", EXAMPLES)


def times_in_the_tails(name):
    """As far out as doubles can tell a time from the end of its support."""
    example, ours = EXAMPLES[name], EXAMPLES[name].ours
    low, high = example.support
    early = [1e-5, 0.3] if low else [1e-100, 1e-12, 1e-5, 0.3]
    # The sine's density is cos(π/2 - y), which has no digits left where y is tiny.
    late = [1e-9, 1e-5] if high == 1 or name == "sine_exponential" else [1e-100, 1e-12, 1e-5]
    return [(ours.quantile(p), p, None) for p in early] + [(ours.isf(p), None, p) for p in late]


@every_example
def test_both_tails_keep_their_digits(name):
    example, ours = EXAMPLES[name], EXAMPLES[name].ours
    for x, cdf, sf in times_in_the_tails(name):
        with mpmath.workdps(250):
            survival, density = example.sf(x), example.pdf(x)
            expected = [mpmath.log(survival), mpmath.log(1 - survival), density, density / survival]
            assert (cdf or sf) == pytest.approx(1 - survival if cdf else survival, rel=2e-8, abs=0)
        found = [ours.logsf(x), ours.logcdf(x), ours.pdf(x), ours.hazard(x)]
        assert_allclose(found, np.array(expected, dtype=float), rtol=2e-9)


@every_example
def test_targets_are_the_integrals_that_define_them(name):
    example, ours = EXAMPLES[name], EXAMPLES[name].ours
    low = example.support[0]
    points = {
        low,
        0.5,
        0.6,
        *ours.quantile([1e-6, 0.01, 0.5]),
        *ours.isf(10.0 ** -np.arange(2, 32, 4)),
    }

    def integral(function, start=low):
        edges = pairwise(sorted(x for x in points if x >= start))
        return sum(integrate.quad(function, a, b, epsabs=1e-10)[0] for a, b in edges)

    def surprise(x):
        density = example.pdf(min(x, example.support[1] - 1e-9))
        return -density * mpmath.log(density) if density > 0 else 0

    with mpmath.workdps(50):
        mean = low + integral(example.sf)
        variance = low**2 + integral(lambda x: 2 * x * example.sf(x)) - mean**2
        expected = {
            "mean": mean,
            "variance": variance,
            "sd": variance**0.5,
            "cv": variance**0.5 / mean,
            "median": mpmath.findroot(lambda x: example.sf(x) - 0.5, ours.median(), tol=1e-20),
            "entropy": integral(surprise),
            "residual_life@0.6": integral(example.sf, 0.6) / example.sf(0.6),
            "hazard@0.6": example.pdf(0.6) / example.sf(0.6),
        }
    found = true_values(**example.settings, targets=list(expected))
    assert found == pytest.approx({k: float(v) for k, v in expected.items()}, rel=1e-7)


@every_example
def test_draws_follow_the_formula(name):
    example = EXAMPLES[name]
    sample, _ = draw(n=500, **example.settings)
    shares = [float(example.sf(x)) for x in np.exp(sample.log_time[:, 0])]
    assert stats.kstest(shares, "uniform").pvalue > 1e-3


def test_far_tails_that_scipy_loses():
    assert burrsim.distribution("gamma", shape=2, scale=1).hazard(1e15) == pytest.approx(1, 1e-12)
    assert burrsim.distribution("scipy.fisk", c=2, scale=1).isf(1e-40) == pytest.approx(1e20, 1e-9)
    mean = np.pi / 1.05 / np.sin(np.pi / 1.05)
    assert burrsim.distribution("scipy.fisk", c=1.05, scale=1).mean() == pytest.approx(mean, 1e-7)


def test_beyond_the_support_nothing_fails():
    unit, pareto = EXAMPLES["unit"].ours, EXAMPLES["pareto"].ours
    assert [unit.sf(1), unit.sf(2), unit.pdf(2), unit.quantile(1)] == [0, 0, 0, 1]
    assert [pareto.cdf(0.4), pareto.cdf(0.5), pareto.pdf(0.4), pareto.isf(1)] == [0, 0, 0, 0.5]


@pytest.mark.parametrize("shape", [0.8, 1.5])
def test_a_moment_that_a_formula_lacks_is_infinite(shape):
    study = {"families": {"f": {"survival": "(1 + x)^-a"}}, "model": {"family": "f", "a": shape}}
    found = true_values(**study, targets=["mean", "sd", "cv", "residual_life@1"])
    mean = 1 / (shape - 1) if shape > 1 else np.inf
    assert list(found.values()) == pytest.approx([mean, np.inf, np.inf, 2 * mean], rel=1e-8)
