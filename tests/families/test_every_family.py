"""One battery for all families, against textbook formulas in mpmath and SciPy's `quad`."""

import mpmath
import numpy as np
import pytest
from families.catalogue import EXACT, PARAMETERS, example, textbook
from numpy.testing import assert_allclose
from scipy import integrate, stats

pytestmark = pytest.mark.parametrize("family", PARAMETERS)


def expectation(family, function):
    def integrand(t):
        x = np.exp(t)
        return function(x) * x * textbook(family, x, PARAMETERS[family])[0]

    with np.errstate(over="ignore"):
        return integrate.quad(integrand, -30, 30, points=[-3, -1, 0, 1, 3], epsabs=1e-12)[0]


@pytest.mark.parametrize("x", [1e-150, 1e-9, 0.02, 0.7, 1.0, 2.5, 20.0, 1e3])
def test_formulas_keep_their_digits_in_both_tails(family, x):
    d = example(family)
    with mpmath.workdps(700 if x < 1e-9 else 400 if x < 0.01 else 60):
        params = {name: mpmath.mpf(str(v)) for name, v in PARAMETERS[family].items()}
        pdf, sf = textbook(family, mpmath.mpf(x), params, EXACT)
        expected = [float(v) for v in (mpmath.log(pdf), mpmath.log(sf), pdf / sf)]
        assert_allclose([d.logpdf(x), d.logsf(x), d.hazard(x)], expected, rtol=2e-10, atol=1e-300)
        if family != "scipy.lognorm" or x > 1e-9:  # whose cdf there needs 100,000 digits
            expected = [float(mpmath.log1p(-sf)), float(pdf / (1 - sf))]
            assert_allclose([d.logcdf(x), d.reversed_hazard(x)], expected, rtol=2e-10)


def test_quantiles_invert_both_tails(family):
    d, p = example(family), np.array([1e-200, 1e-20, 1e-12, 1e-6, 1e-5, 0.01, 0.5, 0.9])
    assert_allclose(d.cdf(d.quantile(p)), p, rtol=1e-10)
    assert_allclose(d.sf(d.isf(p)), p, rtol=1e-10)
    assert d.cdf(d.median()) == pytest.approx(0.5, rel=1e-13)


def test_the_ends_of_the_support(family):
    d, x = example(family), [-1, 0, np.inf]
    assert d.cdf(x).tolist() == [0, 0, 1]
    assert d.sf(x).tolist() == [1, 1, 0]
    assert d.pdf(x).tolist() == [0, 0, 0]
    assert d.quantile([0, 1]).tolist() == d.isf([1, 0]).tolist() == [0, np.inf]
    assert np.isnan([d.pdf(np.nan), d.quantile(np.nan)]).all()


def test_moments_match_integrals_of_the_density(family):
    d = example(family)
    for order in (-1, 0.5, 1, 2):
        expected = expectation(family, lambda x, order=order: x**order)
        assert d.moment(order) == pytest.approx(expected, rel=1e-9)
        assert d.order_moment(1, 1, order) == pytest.approx(expected, rel=1e-9)
    mean = d.mean()
    assert d.variance() == pytest.approx(expectation(family, lambda x: (x - mean) ** 2))
    assert d.mgf(-2) == pytest.approx(expectation(family, lambda x: np.exp(-2 * x)), rel=1e-9)


def test_order_statistics_add_up_to_the_sample(family):
    d = example(family)
    assert sum(d.order_moment(r, 4) for r in range(1, 5)) == pytest.approx(4 * d.mean(), rel=1e-10)
    products = sum(d.product_moment(r, s, 3) for r, s in [(1, 2), (3, 1), (2, 3)])
    assert products == pytest.approx(3 * d.mean() ** 2, rel=1e-9)


def test_the_mode_is_the_peak_of_the_density(family):
    params, mode = PARAMETERS[family], example(family).mode()
    peak = mpmath.findroot(
        lambda x: mpmath.diff(lambda y: textbook(family, y, params, EXACT)[0], x), 1.01 * mode
    )
    assert mode == pytest.approx(float(peak), rel=1e-8)


def test_information_is_the_expected_curvature(family):
    params, d = PARAMETERS[family], example(family)
    names = [name for name in params if name != "p2"]
    direction = np.arange(1, len(names) + 1) / 10

    def curvature(x, h=1e-3):
        def log_density(step):
            moved = {
                **params,
                **{n: params[n] + step * v for n, v in zip(names, direction, strict=True)},
            }
            moved["p2"] = 1 - moved.get("p1", 0)
            return np.log(np.maximum(textbook(family, x, moved)[0], 1e-300))

        return (2 * log_density(0) - log_density(h) - log_density(-h)) / h**2

    expected = expectation(family, curvature)
    assert direction @ d.information() @ direction == pytest.approx(expected, rel=1e-5)


def test_draws_follow_the_distribution(family):
    x = example(family).sample(20_000, seed=0)
    assert stats.kstest(textbook(family, x, PARAMETERS[family])[1], "uniform").pvalue > 1e-3
