"""Improper posteriors and infinite moments are named, on either side of each derived boundary."""

import numpy as np
import pytest
from harness import draw, estimate
from inference.bayes.cases import (
    BURR12,
    bayes,
    entropy,
    gamma,
    linex,
    mode,
    observed,
    statuses,
    type2,
)
from scipy import optimize

OK, IMPROPER, INFINITE = "ok", "improper_posterior", "infinite_moment"
C_KNOWN = {"family": "burr12", "c": 2, "estimate": ["k"]}
LAM_KNOWN = {"family": "burr10", "lam": 1, "estimate": ["alpha"]}
PROPER = {"c": gamma(2, 1), "k": gamma(2, 1)}
MIXED_TIMES = np.array([0.4, 0.7, 0.9, 1.3, 1.6])
MIXED, ABOVE_1 = observed(MIXED_TIMES), observed([1.2, 1.5, 2.5, 4])
BELOW_1 = observed([0.2, 0.4, 0.5, 0.7])


def status(sample, estimator, target="k", model=BURR12):
    (name,) = statuses(estimate(sample, model, estimator, [target])[target])
    return name


def test_the_moments_of_k_under_jeffreys_when_every_time_is_below_1():
    sample, _ = draw({**BURR12, "c": 4, "k": 2}, 10, type2(5), size=10_000)
    last = sample.log_time.max(axis=0)
    spread = (last - sample.log_time).sum(axis=0)
    # The integrand of E k^j changes like exp(-c (spread + j log x_r)).
    no_mean, no_variance = spread <= -last, spread <= -2 * last
    result = estimate(sample, BURR12, bayes("jeffreys"), ["k"])["k"]
    assert statuses(result) == np.where(no_mean, INFINITE, OK).tolist()
    assert (np.isnan(result.value) == no_mean).all()
    assert not np.isnan(result.se[~no_mean]).any()
    assert (np.isinf(result.se) == no_variance & ~no_mean).all()
    assert no_mean.mean() == pytest.approx(0.022, abs=4 * 0.0015)
    assert no_variance.mean() == pytest.approx(0.134, abs=4 * 0.0034)


@pytest.mark.parametrize(
    ("sample", "prior", "expected"),
    [
        # Above 1 the likelihood tends to a Pareto's, and leaves c^(shape of c - shape of k - 1).
        (ABOVE_1, "jeffreys", IMPROPER),
        (ABOVE_1, "uniform", IMPROPER),
        (ABOVE_1, {"c": gamma(1, 0), "k": gamma(1.5, 1)}, OK),
        (ABOVE_1, {"c": gamma(1, 0), "k": gamma(3, 1, rate_times_c=True)}, IMPROPER),
        (ABOVE_1, {"c": gamma(0, 0.1), "k": gamma(0, 0)}, OK),
        # Without a failure, nothing offsets a shape of 0.
        (observed(survivors=[(1.5, 9)]), "jeffreys", IMPROPER),
        (observed(survivors=[(1.5, 9)]), PROPER | {"c": gamma(0, 1)}, IMPROPER),
        (observed(survivors=[(1.5, 9)]), PROPER, OK),
        # k = x^-c fits a lone early failure ever better.
        (observed([0.5]), "jeffreys", IMPROPER),
        # One inspection leaves a level ridge. Counts that start at 0 allow c → 0.
        (observed(survivors=[(0.8, 4)], intervals=[(0, 0.8, 6)]), "jeffreys", IMPROPER),
        (observed(survivors=[(0.8, 4)], intervals=[(0, 0.8, 6)]), PROPER, OK),
        (observed(survivors=[(0.8, 4)], intervals=[(0.5, 0.8, 6)]), "jeffreys", IMPROPER),
        (observed(survivors=[(0.8, 4)], intervals=[(0, 0.5, 2), (0.5, 0.8, 4)]), "jeffreys", OK),
        # Nothing bounds k if every unit failed before the first inspection.
        (observed(intervals=[(0, 2, 6)]), PROPER | {"k": gamma(1, 0)}, IMPROPER),
        (observed(intervals=[(0, 2, 6)]), PROPER, OK),
    ],
)
def test_propriety(sample, prior, expected):
    assert status(sample, bayes(prior, "absolute", interval="hpd")) == expected


def least_exposure(times):
    return optimize.minimize_scalar(lambda c: np.log1p(times**c).sum(), bounds=(0, 50)).fun


EXPOSURE = np.log1p(MIXED_TIMES**2).sum()
EARLY = -np.log(MIXED_TIMES[:3]).sum()


@pytest.mark.parametrize(
    ("model", "prior", "target", "loss", "boundary"),
    [
        # With c known, k ~ Gamma(5, Y).
        (C_KNOWN, "jeffreys", "k", linex, -EXPOSURE),
        (C_KNOWN, "jeffreys", "k", entropy, 5),
        (C_KNOWN, "uniform", "k", entropy, 6),
        (C_KNOWN, "jeffreys", "hazard@2", linex, -EXPOSURE / 0.8),
        (C_KNOWN, "jeffreys", "reliability@2", entropy, EXPOSURE / np.log(5)),
        # With c unknown, the rate of k must exceed -a at every c.
        (BURR12, "jeffreys", "k", linex, -least_exposure(MIXED_TIMES)),
        (BURR12, PROPER, "k", linex, -1 - least_exposure(MIXED_TIMES)),
        (BURR12, PROPER, "k", entropy, 7),
        # The density of c is like c^(shape + r - 1) at 0, and exp(-c (rate - Σ log x)) at infinity.
        (BURR12, "jeffreys", "c", entropy, 5),
        (BURR12, {"c": gamma(0, 1), "k": gamma(3, 1, rate_times_c=True)}, "c", entropy, 8),
        (BURR12, "jeffreys", "c", linex, -EARLY),
        (BURR12, PROPER, "c", linex, -1 - EARLY),
        # A hazard before time 1 dies away like t^c.
        (BURR12, "jeffreys", "hazard@0.5", entropy, EARLY / np.log(2)),
        # Burr X with lam known: alpha ~ Gamma(5, ·), and R is proportional to alpha near 0.
        (LAM_KNOWN, "jeffreys", "reliability@1", entropy, 5),
    ],
)  # fmt: skip
def test_a_loss_has_an_estimate_only_up_to_its_boundary(model, prior, target, loss, boundary):
    found = [status(MIXED, bayes(prior, loss(boundary * f)), target, model) for f in (0.95, 1.001)]
    assert found == [OK, INFINITE]


def test_linex_with_negative_a_needs_a_prior_rate_when_every_time_is_below_1():
    assert status(BELOW_1, bayes("jeffreys", linex(-0.01))) == INFINITE
    assert status(BELOW_1, bayes(PROPER, linex(-1.01))) == INFINITE


def test_linex_that_cancels_the_prior_rate_leaves_the_posterior_of_a_flatter_prior():
    """E exp(k) is then a ratio of normalizers, and so is 1 / E exp(-k) under the flatter prior."""
    times = observed([0.01, 0.011, 0.013, 0.02, 0.021, 0.04, 0.05])
    steep, flat = ({"c": gamma(2, 1), "k": gamma(2, rate)} for rate in (1, 0))
    up, down = (
        estimate(times, BURR12, bayes(prior, linex(a)), ["k"])["k"].value[0]
        for prior, a in ((steep, -1), (flat, 1))
    )
    assert up == pytest.approx(down, rel=1e-6)


@pytest.mark.parametrize("model", [C_KNOWN, BURR12])
@pytest.mark.parametrize("target", ["quantile@0.5", "mean"])
def test_a_lifetime_has_no_posterior_mean_but_has_a_median(model, target):
    assert status(MIXED, bayes(PROPER), target, model) == INFINITE
    median = estimate(MIXED, model, bayes(PROPER, "absolute"), [target])[target]
    assert statuses(median) == [OK]
    assert median.se[0] == np.inf


def test_a_mean_life_that_is_probably_infinite_has_no_median():
    sample = observed([3, 40, 900, 1e5])
    assert status(sample, bayes("jeffreys", "absolute"), "mean", C_KNOWN) == "infinite_target"


@pytest.mark.parametrize("kind", ["joint", "marginal"])
@pytest.mark.parametrize("model", [C_KNOWN, BURR12])
def test_a_density_that_only_rises_toward_0_has_no_mode(kind, model):
    sample, prior = observed(survivors=[(1.5, 9)]), PROPER | {"k": gamma(0.7, 1)}
    assert status(sample, mode(prior, kind), "k", model) == "no_mode"
    assert status(sample, mode(PROPER, kind), "k", model) == OK


def test_empirical_bayes_needs_a_failure():
    sample = observed(survivors=[(1.5, 9)])
    assert status(sample, {"method": "empirical_bayes"}, "k", C_KNOWN) == "no_failures"


def test_other_families_are_probed_for_divergence():
    weibull = {"family": "weibull"}
    # Under 1 / (shape·scale), P(log scale > L) falls like L^(1 - r): the scale has no mean.
    assert status(MIXED, bayes("jeffreys"), "scale", weibull) == INFINITE
    assert status(MIXED, bayes("jeffreys"), "shape", weibull) == OK
    # With one failure the density of log shape levels off, along an ever thinner ridge.
    for scale in ("jeffreys", gamma(2, 1)):
        prior = {"shape": "jeffreys", "scale": scale}
        assert status(observed([3], [(3, 5)]), bayes(prior), "shape", weibull) == IMPROPER
    # Γ(1 + 1 / shape) outgrows any power as the shape goes to 0.
    assert (
        status(MIXED, bayes({"shape": gamma(2, 1), "scale": gamma(2, 1)}), "mean", weibull)
        == INFINITE
    )


def test_a_likelihood_with_a_jump_gives_no_rough_number():
    """A Pareto's scale cannot exceed the first failure, and the trapezoid rule fails at a jump."""
    pareto = {"family": "scipy.pareto", "b": 2, "estimate": ["scale"]}
    assert status(ABOVE_1, bayes("jeffreys"), "scale", pareto) == "not_converged"


@pytest.mark.parametrize("family", ["burr10", "gamma"])
def test_a_ramp_that_ends_in_a_cliff_is_not_taken_for_an_improper_posterior(family):
    """Five distinct failures make either posterior proper."""
    sample = observed([0.34, 0.445, 0.676, 0.678, 0.788], [(0.788, 5)])
    target = {"burr10": "alpha", "gamma": "shape"}[family]
    assert status(sample, bayes("jeffreys"), target, {"family": family}) == OK


@pytest.mark.parametrize(
    ("censoring", "estimator"),
    [
        ({"scheme": "type1", "time": 0.6}, bayes("jeffreys", interval="hpd")),
        ({"scheme": "type1", "time": 0.6}, mode("jeffreys", "marginal")),
        ({"scheme": "grouped", "times": [0.4, 0.6]}, bayes("jeffreys", linex(0.5))),
    ],
)
def test_a_bad_replicate_does_not_disturb_its_batch(censoring, estimator):
    sample, _ = draw({**BURR12, "c": 4, "k": 2}, 8, censoring, size=12)
    together = estimate(sample, BURR12, estimator, ["c"])["c"]
    assert {OK, IMPROPER} <= set(statuses(together))
    for i in range(sample.size):
        alone = estimate(sample.take(slice(i, i + 1)), BURR12, estimator, ["c"])["c"]
        assert alone.status[0] == together.status[i]
        for field in ("value", "se", "lower", "upper"):
            if getattr(alone, field) is not None:
                expected = pytest.approx(getattr(alone, field)[0], rel=1e-9, nan_ok=True)
                assert getattr(together, field)[i] == expected


# Ashour and El-Wakeel's (α, β, γ, δ).
PAPERS_PRIORS = [
    {"c": gamma(beta + 1, alpha), "k": gamma(gamma_ + 1, delta, rate_times_c=True)}
    for alpha, beta, gamma_, delta in [
        (1, -1, -1, 1), (1, -1, 7, 5), (1, -1, 9, 8), (3, -1, 7, 1),
        (5, 7, -1, 1), (8, 9, -1, 1), (1, 7, -1, 3),
    ]
]  # fmt: skip


@pytest.mark.parametrize(("n", "r"), [(10, 5), (15, 11), (35, 35)])
@pytest.mark.slow
def test_every_replicate_converges_under_the_eight_published_priors(n, r):
    sample, _ = draw({**BURR12, "c": 4, "k": 2}, n, type2(r), size=300)
    for prior in [*PAPERS_PRIORS, "jeffreys"]:
        for estimator in (bayes(prior), mode(prior, "joint"), mode(prior, "marginal")):
            for result in estimate(sample, BURR12, estimator).values():
                assert set(statuses(result)) <= {OK, INFINITE}
                assert not np.isnan(result.se[result.status == 0]).any()
