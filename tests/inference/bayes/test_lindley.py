"""Lindley's approximation, against his formula with derivatives taken in high precision."""

from itertools import product

import mpmath as mp
import numpy as np
import pytest
from harness import draw, estimate
from inference.bayes.cases import BURR12, bayes, entropy, gamma, linex, observed, statuses, type2

from burrsim.errors import InputError

TIMES = [0.31, 0.45, 0.52, 0.66, 0.71, 0.83, 0.9, 1.04, 1.18, 1.35, 1.5, 1.9]
SAMPLE = observed(TIMES, [(1.9, 2)], [(0.5, 1, 3)])
LINKED = {"c": gamma(3, 1), "k": gamma(2, 0.5, rate_times_c=True)}
TARGETS = {"c": lambda c, k: c, "k": lambda c, k: k, "reliability@2": lambda c, k: (1 + 2**c) ** -k}


def lindley(prior, loss="squared"):
    return {"method": "lindley", "prior": prior, "loss": loss}


def log_likelihood(c, k):
    def survival(x):
        return (1 + mp.mpf(x) ** c) ** -k

    failures = sum(mp.log(c * k * x ** (c - 1) / (1 + x**c) * survival(x)) for x in TIMES)
    return failures + 2 * mp.log(survival(1.9)) + 3 * mp.log(survival(0.5) - survival(1))


def log_prior(c, k):
    return 2 * mp.log(c) - c + 2 * mp.log(0.5 * c) + mp.log(k) - 0.5 * c * k


def derivatives(f, point, order):
    axes = product(range(2), repeat=order)
    values = [float(mp.diff(f, point, (i.count(0), i.count(1)))) for i in axes]
    return np.reshape(values, [2] * order)


@pytest.fixture(scope="module")
def expect():
    """g + ½ Σ (g_ij + 2 g_i r_j) σ_ij + ½ Σ L_ijk σ_ij σ_kl g_l, at the MLE; r = log prior."""
    point = np.array([3.0, 1.0])
    for _ in range(8):
        sigma = np.linalg.inv(-derivatives(log_likelihood, point.tolist(), 2))
        point += sigma @ derivatives(log_likelihood, point.tolist(), 1)
    mle = point.tolist()
    third, rho = derivatives(log_likelihood, mle, 3), derivatives(log_prior, mle, 1)
    drift = sigma @ rho + np.einsum("ijk,ij,kl->l", third, sigma, sigma) / 2

    def expectation(g):
        bend = (derivatives(g, mle, 2) * sigma).sum() / 2
        return float(g(*mle)) + bend + derivatives(g, mle, 1) @ drift

    return expectation


@pytest.mark.parametrize(
    ("loss", "forth", "back"),
    [
        ("squared", lambda u: u, lambda mean: mean),
        ("log", mp.log, np.exp),
        (linex(0.8), lambda u: mp.exp(-0.8 * u), lambda mean: -np.log(mean) / 0.8),
        (entropy(0.5), lambda u: u**-0.5, lambda mean: mean**-2),
    ],
)
def test_estimates(expect, loss, forth, back):
    for name, result in estimate(SAMPLE, BURR12, lindley(LINKED, loss), list(TARGETS)).items():
        expected = back(expect(lambda c, k, u=TARGETS[name]: forth(u(c, k))))
        assert result.value[0] == pytest.approx(expected, rel=1e-6)


def test_sds(expect):
    for name, result in estimate(SAMPLE, BURR12, lindley(LINKED), list(TARGETS)).items():
        u = TARGETS[name]
        variance = expect(lambda c, k, u=u: u(c, k) ** 2) - expect(u) ** 2
        assert result.se[0] == pytest.approx(np.sqrt(variance), rel=1e-6)


def test_one_unknown_has_a_closed_form():
    """For k^m exp(-kS) and a Gamma(a, b) prior it is k̂ (1 + (a - b k̂) / m)."""
    mle = 12 / np.log1p(np.square(TIMES)).sum()
    model = {**BURR12, "c": 2, "estimate": ["k"]}
    result = estimate(observed(TIMES), model, lindley({"k": gamma(2, 3)}))["k"]
    assert result.value[0] == pytest.approx(mle * (1 + (2 - 3 * mle) / 12), rel=1e-6)


def test_its_error_falls_like_the_inverse_square_of_n():
    errors = []
    for n in (200, 2000):
        sample, _ = draw({**BURR12, "c": 4, "k": 2}, n, type2(n * 7 // 10), size=20)
        rough, exact = (estimate(sample, BURR12, e(LINKED))["k"].value for e in (lindley, bayes))
        errors.append(np.abs(rough - exact).mean())
    assert 50 < errors[0] / errors[1] < 300


def test_its_failures_are_kept_or_named():
    model, harsh = {**BURR12, "c": 2, "estimate": ["k"]}, {"k": gamma(1, 50)}
    assert estimate(observed(TIMES), model, lindley(harsh))["k"].value[0] < 0
    negative_mgf = estimate(observed(TIMES), model, lindley(harsh, linex(-1)))["k"]
    assert statuses(negative_mgf) == ["approximation_failed"]
    no_mle = estimate(observed([1.5, 2, 3]), BURR12, lindley(LINKED))["k"]
    assert statuses(no_mle) == ["all_failures_above_1"]


def test_it_has_no_median():
    with pytest.raises(InputError, match="lindley approximates means"):
        estimate(SAMPLE, BURR12, lindley(LINKED, "absolute"))
