"""Unless a test says otherwise, expected values were computed at 40 digits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from burrsim import Family
from burrsim.errors import InputError
from burrsim.models.distribution import Distribution, distribution
from burrsim.plugins.families import adapt_family


def burr12(c, k):
    return distribution("burr12", c=c, k=k)


def burr10(alpha, lam=1):
    return distribution("burr10", alpha=alpha, lam=lam)


def test_burr12_works_where_its_power_overflows():
    d = burr12(129, 0.00986)
    values = [d.logsf(263), d.logpdf(263), d.quantile(0.9995)]
    assert_allclose(values, [-7.08744559968819, -12.4190563378719, 393.796440391299], rtol=1e-12)
    assert np.isfinite(d.sample(100_000, seed=0)).all()


def test_far_tails():
    assert burr12(2, 3).logcdf(1e-10) == pytest.approx(-44.9530895712128, rel=1e-13)
    assert burr12(2, 3).isf(1e-20) == pytest.approx(2154.43445795243, rel=1e-13)
    d = burr10(2)
    assert_allclose(
        [d.sf(7), d.isf(1e-20), d.logpdf(1e-10), d.logsf(30), d.hazard(1e12)],
        [1.04857713267269e-21, 6.83702047974415, -67.6912584287015, -899.30685281944, 2e12],
        rtol=1e-12,
    )


def test_the_density_at_zero_is_its_limit():
    assert_allclose([burr12(c, 2).pdf(0) for c in (0.5, 1, 2)], [np.inf, 2, 0], rtol=1e-12)
    assert_allclose([burr10(a).hazard(0) for a in (0.4, 0.5, 0.6)], [np.inf, 1, 0], rtol=1e-12)


def test_moments_that_diverge_are_infinite():
    assert burr12(2, 0.25).mean() == burr12(2, 0.25).variance() == np.inf
    assert burr12(2, 0.75).mean() == pytest.approx(2.62205755429212, rel=1e-13)
    assert burr12(2, 0.75).variance() == burr12(2, 3).moment(-2) == np.inf
    assert burr10(0.5).moment(-1) == np.inf


def test_an_order_statistic_may_have_a_mean_that_its_family_lacks():
    # The least of n Burr XII lifetimes is Burr XII with n times the k.
    d = burr12(2, 0.25)
    assert d.order_moment(1, 3) == pytest.approx(burr12(2, 0.75).mean(), rel=1e-11)
    assert d.order_moment(2, 3) == d.product_moment(1, 2, 3) == d.product_moment(1, 1, 3) == np.inf


def test_order_statistics_of_a_large_sample():
    # For exponential lifetimes, E X(r:n) is a difference of harmonic numbers.
    d, n = distribution("weibull", shape=1, scale=1), 100_000
    for r in (1, 500, n // 2, n):
        expected = (1 / np.arange(n - r + 1, n + 1)).sum()
        assert d.order_moment(r, n) == pytest.approx(expected, rel=1e-9)


def test_the_mgf_is_infinite_exactly_where_the_tail_is_too_heavy():
    gamma = distribution("gamma", shape=0.5, scale=2)
    assert gamma.mgf(0.49) == pytest.approx(0.02**-0.5, rel=1e-9)  # (1 - scale·s)^-shape
    assert gamma.mgf(0.5) == burr12(5, 5).mgf(1e-6) == np.inf
    assert distribution("weibull", shape=0.99, scale=1).mgf(0.1) == np.inf
    assert burr12(2, 0.1).mgf(0) == 1


@pytest.mark.parametrize(
    ("alpha", "expected"),
    [
        (0.5, [0.6285422494, 0.3560008398, 0.3257514205]),
        (2.5, [1.2262277282, 1.0032594498, 1.4486759806]),
    ],
)
def test_burr10_moments(alpha, expected):
    d = burr10(alpha)
    assert_allclose([d.mean(), d.order_moment(2, 5), d.product_moment(2, 4, 5)], expected, 2e-10)


def test_burr10_mgf_and_median():
    assert burr10(2.5).mgf(1) == pytest.approx(3.7475449617, rel=1e-10)
    assert burr10(2.5, 3).median() == pytest.approx(np.sqrt(-np.log(1 - 2**-0.4)) / 3, rel=1e-13)


@pytest.mark.parametrize(
    ("alpha", "mixed", "of_lam"),
    [
        (0.5, -1.5451774445, 2.1272898077),
        (1, -1.2898681337, 4),
        (2, -1, 7.2329104506),
        (3, -5 / 6, 10),
    ],
)
@pytest.mark.parametrize("lam", [1, 0.01])
def test_burr10_information(alpha, mixed, of_lam, lam):
    expected = [[alpha**-2, mixed / lam], [mixed / lam, of_lam / lam**2]]
    assert_allclose(burr10(alpha, lam).information(), expected, rtol=1e-10)
    assert_allclose(burr10(alpha, lam).information("lam"), [[of_lam / lam**2]], rtol=1e-10)


# The next three are stated by Raqab and Kundu, "Burr Type X Distribution: Revisited".
@pytest.mark.parametrize("alpha", [0.05, 0.3, 0.49])
def test_the_burr10_hazard_is_a_bathtub_below_one_half(alpha):
    signs = np.sign(np.diff(burr10(alpha).hazard(np.geomspace(1e-6, 100, 2_000))))
    assert (signs[0], signs[-1], np.count_nonzero(np.diff(signs))) == (-1, 1, 1)
    assert burr10(alpha).mode() == 0


@pytest.mark.parametrize("alpha", [0.5, 0.51, 1, 8])
def test_the_burr10_hazard_rises_from_one_half_on(alpha):
    # The paper counts 1/2 as a bathtub, but there the hazard starts at lam and only rises.
    assert (np.diff(burr10(alpha).hazard(np.geomspace(1e-6, 100, 2_000))) > 0).all()


@pytest.mark.parametrize(("smaller", "larger"), [(0.2, 0.5), (0.5, 3), (3, 3.1)])
def test_burr10_is_ordered_by_likelihood_ratio_in_alpha(smaller, larger):
    x, low, high = np.geomspace(1e-4, 4, 500), burr10(smaller), burr10(larger)
    assert (np.diff(high.logpdf(x) - low.logpdf(x)) > 0).all()
    assert (high.hazard(x) < low.hazard(x)).all()
    assert (high.logsf(x) > low.logsf(x)).all()


def test_a_bounded_scipy_distribution():
    # The textbook moments and modes of Pareto(3) and Beta(2, 3).
    pareto, beta = (
        distribution("scipy.pareto", b=3, scale=2),
        distribution("beta", a=2, b=3, scale=1),
    )
    assert_allclose([pareto.mean(), pareto.variance(), pareto.mode()], [3, 3, 2], rtol=1e-10)
    assert_allclose([beta.mean(), beta.mode(), beta.quantile(1)], [0.4, 1 / 3, 1], rtol=1e-9)
    with pytest.raises(InputError, match="moving edge"):
        pareto.information()


class CarelessLomax(Family):
    name, parameters = "lomax", ("a",)

    def logpdf(self, x, a):
        return np.log(a) - (a + 1) * np.log1p(x)

    def logsf(self, x, a):
        return np.log(1 - (1 - (1 + x) ** -a))

    def quantile(self, p, a):
        return (1 - p) ** (-1 / a) - 1


def test_formulas_that_lose_the_tail_still_give_moments():
    lomax = adapt_family("lomax", CarelessLomax)  # E X = 1 / (a - 1)
    assert Distribution(lomax, {"a": 3.0}).mean() == pytest.approx(0.5, rel=1e-8)
    assert Distribution(lomax, {"a": 0.9}).mean() == np.inf


def test_moments_are_computed_for_a_batch_of_parameters():
    # The generalized exponential has mean (ψ(alpha + 1) - ψ(1)) / lam.
    family = distribution("generalized_exponential", alpha=1, lam=1).family
    alpha = np.geomspace(0.02, 1e4, 450).reshape(3, -1)
    with np.errstate(all="ignore"):
        mean = np.exp(family.log_moment(1.0, {"alpha": alpha, "lam": 2.0}))
    assert_allclose(mean, (special.digamma(alpha + 1) + np.euler_gamma) / 2, rtol=1e-9)


def test_numpy_values_are_accepted_and_shapes_are_kept():
    d = distribution("burr12_mixture", c=np.int64(2), k=np.array([3, 9]), p=(0.4, 0.6))
    assert d.sf(np.ones((2, 3))) == pytest.approx(np.full((2, 3), 0.4 / 2**3 + 0.6 / 2**9))
    assert isinstance(d.sf(1), float)
    assert (d.sample((2, 3), seed=1) == d.sample((2, 3), seed=1)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: distribution("bur12", c=1, k=1), "Did you mean 'burr12'"),
        (lambda: distribution("scipy.norm", scale=1), "positive line"),
        (lambda: distribution("scipy.truncnorm", a=-1, b=1, scale=1), "positive lifetimes"),
        (lambda: distribution("burr12", c=-1), r"(?s)c: must be.*k: is missing"),
        (lambda: distribution("burr12", c=np.nan, k=1), "c: must be"),
        (lambda: distribution("burr10", alpha=1, lam=1, lamda=1), "Did you mean 'lam'"),
        (lambda: distribution("burr12", c=1, k={"shape": 1, "rate": 1}), "not a prior"),
        (lambda: distribution("burr12_mixture", c=1, k=[1, 2], p=[0.5, 0.6]), "sum 1"),
        (lambda: burr10(1).quantile([0.5, 1.5]), "1.5"),
        (lambda: burr10(1).pdf("x"), "number"),
        (lambda: burr10(1).moment(np.inf), "finite"),
        (lambda: burr10(1).order_moment(6, 5), "Ranks"),
        (lambda: burr10(1).product_moment(1, 2.5, 5), "Ranks"),
        (lambda: burr10(1).information("k"), "alpha, lam"),
        (lambda: burr10(1).sample(-1), "size"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
