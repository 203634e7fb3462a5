"""The MLE against textbook likelihoods that SciPy or mpmath maximizes."""

import mpmath
import numpy as np
import pytest
from families.catalogue import EXACT, PARAMETERS, model, schemes, textbook
from harness import draw, estimate
from inference import references
from inference.references import fit, sample_of, usual_unknowns
from numpy.testing import assert_allclose

from burrsim.inference.status import Status
from burrsim.models.distribution import distribution

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

SCHEMES = list(schemes(10))
TIMED = [name for name, design in schemes(10).items() if "times" not in design]


def assert_agrees(family, result, replicate, truth):
    data = result.problem.sample.to_data(replicate)
    names = [name for name in result.problem.unknown if name != "p2"]
    expected, height = references.maximum_likelihood(family, data, truth, names)
    covariance = references.covariance(family, data, expected, names)
    errors = np.sqrt(np.diag(covariance))
    assert result.status[replicate] == Status.OK
    assert result.log_likelihood[replicate] == pytest.approx(height, abs=1e-8)
    # A search that compares heights finds the top to about 1e-6 of a standard error.
    gaps = [result.params[name][replicate] - expected[name] for name in names]
    assert_allclose(gaps / errors, 0, atol=2e-5)
    ours = result.parameter_covariance[: len(names), : len(names), replicate]
    assert_allclose((ours - covariance) / np.outer(errors, errors), 0, atol=2e-5)


@pytest.mark.parametrize(
    ("family", "scheme"),
    [(f, s) for f in PARAMETERS for s in (TIMED if f == "burr12_mixture" else SCHEMES)],
)
def test_every_family_is_fitted_under_every_scheme(family, scheme):
    # Three parameters need many units to be told apart.
    n = 2_000 if family == "exponentiated_weibull" else 100
    sample, _ = draw(model(family), n, schemes(n)[scheme], size=10)
    result = fit(family, sample)
    assert Status.NOT_CONVERGED not in result.status
    assert_agrees(family, result, result.status.argmin(), PARAMETERS[family])


@pytest.mark.parametrize(
    "scheme", ["complete", "progressive", "random", "partly_grouped", "interval_shares"]
)
@pytest.mark.parametrize(
    ("family", "unknown"),
    [
        ("burr10", ["alpha"]),
        ("burr10", ["lam"]),
        ("burr12", ["k"]),
        ("burr12", ["c"]),
        ("burr12", ["c", "scale"]),
        ("burr12", ["k", "scale"]),
        ("burr12", ["c", "k", "scale"]),
    ],
)
def test_any_parameters_may_be_the_unknown_ones(family, unknown, scheme):
    sample, _ = draw(model(family), 500, schemes(500)[scheme], size=4)
    result = fit(family, sample, unknown)
    assert Status.NOT_CONVERGED not in result.status
    assert_agrees(family, result, result.status.argmin(), PARAMETERS[family])


def newton_step(family, data, params):
    """From `params` to the exact maximum on the log scale, and the standard errors there."""
    names = usual_unknowns(family)

    def log_likelihood(*logs):
        values = {**params, **dict(zip(names, map(mpmath.exp, logs), strict=True))}
        total = 0
        for lower, upper, count in zip(data.lower, data.upper, data.count.tolist(), strict=True):
            pdf, sf = textbook(family, mpmath.mpf(lower), values, EXACT) if lower else (0, 1)
            if lower < upper < np.inf:
                sf -= textbook(family, mpmath.mpf(upper), values, EXACT)[1]
            total += count * mpmath.log(pdf if lower == upper else sf)
        return total

    with mpmath.workdps(40):
        h, (a, b) = mpmath.mpf("1e-13"), (mpmath.log(params[name]) for name in names)
        moves = [(0, 0), (h, 0), (-h, 0), (0, h), (0, -h), (h, h)]
        top, right, left, up, down, corner = (log_likelihood(a + i, b + j) for i, j in moves)
        mixed = corner - right - up + top
        hessian = [[right + left - 2 * top, mixed], [mixed, up + down - 2 * top]]
        covariance = np.linalg.inv(np.array(np.array(hessian) / -(h**2), dtype=float))
        gradient = np.array([(right - left) / (2 * h), (up - down) / (2 * h)], dtype=float)
    return covariance @ gradient, np.sqrt(np.diag(covariance))


def assert_exact(family, truth, n, scheme):
    times = distribution(**model(family, **truth)).quantile([0.2, 0.45, 0.7, 0.88]).tolist()
    sample, _ = draw(model(family, **truth), n, schemes(n, times)[scheme], size=10)
    result = fit(family, sample)
    assert Status.NOT_CONVERGED not in result.status
    i = result.status.argmin()
    params = {name: float(sample.each(value)[i]) for name, value in result.params.items()}
    step, errors = newton_step(family, sample.to_data(i), params)
    assert_allclose(step, 0, atol=1e-7)
    assert_allclose(np.sqrt(np.diag(result.covariance[..., i])), errors, rtol=1e-5)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("c", "k", "n"), [(0.2, 3, 5), (50, 2, 5), (0.2, 0.5, 40), (50, 30, 40)])
def test_burr12_matches_mpmath(c, k, n, scheme):
    assert_exact("burr12", {"c": c, "k": k}, n, scheme)


@pytest.mark.parametrize(("c", "scheme"), [(0.2, "type2"), (50, "grouped"), (4, "interval_shares")])
@pytest.mark.slow
def test_burr12_matches_mpmath_on_5000_units(c, scheme):
    assert_exact("burr12", {"c": c}, 5_000, scheme)


@pytest.mark.parametrize("scheme", ["complete", "progressive", "random", "partly_grouped"])
@pytest.mark.parametrize(("alpha", "lam"), [(0.02, 1e-6), (1, 1), (1e6, 1e6)])
def test_burr10_matches_mpmath(alpha, lam, scheme):
    assert_exact("burr10", {"alpha": alpha, "lam": lam}, 20, scheme)


@pytest.mark.parametrize(
    "sample",
    [
        sample_of([0.999, 1.001, 1.002, 1.004, 263]),  # x^c overflows
        sample_of([0.500, 0.501, 0.503], [0.503]),  # x^c is about 1e-120
    ],
)
def test_burr12_matches_mpmath_at_extreme_powers(sample):
    result = fit("burr12", sample)
    params = {name: float(np.ravel(value)[0]) for name, value in result.params.items()}
    step, errors = newton_step("burr12", sample.to_data(0), params)
    assert params["c"] > 200
    assert_allclose(step, 0, atol=1e-7)
    assert_allclose(np.sqrt(np.diag(result.covariance[..., 0])), errors, rtol=1e-5)


def test_the_ball_bearings():
    # Lieblein and Zelen's data. The expected values were computed at 40 digits.
    lives = [17.88, 28.92, 33, 41.52, 42.12, 45.6, 48.8, 51.84, 51.96, 54.12, 55.56, 67.8]
    lives += [68.64, 68.64, 68.88, 84.12, 93.12, 98.64, 105.12, 105.84, 127.92, 128.04, 173.4]
    result = fit("burr10", sample_of(lives))
    found = [result.params["alpha"], result.params["lam"], result.log_likelihood]
    assert_allclose(np.ravel(found), [1.1989515, 0.01308472, -113.5442], rtol=5e-7)


@pytest.mark.parametrize("scheme", ["complete", "type2"])
def test_the_fit_with_scale_is_the_global_maximum(scheme):
    # The reference is the best two-parameter fit over a grid of scales.
    sample, _ = draw(model("burr12"), 15, schemes(15)[scheme], size=300)
    result = fit("burr12", sample, ["c", "k", "scale"])
    assert set(result.status) == {Status.OK, Status.WEIBULL_LIMIT, Status.PARETO_LIMIT}
    scales = sample.first_dead + np.geomspace(1e-3, 3, 60)[:, None]
    on_grid = np.fmax.reduce(
        [fit("burr12", sample.rescaled(s)).log_likelihood - sample.failures * s for s in scales]
    )
    weibull = fit("weibull", sample).log_likelihood
    t, r = sample.log_time, sample.failures
    index = r / (sample.leaving * (t - t[0])).sum(axis=0)
    pareto = r * (np.log(index) - 1) - t.sum(axis=0)
    at_limit = np.where(result.status == Status.WEIBULL_LIMIT, weibull, pareto)
    claimed = np.where(result.status, at_limit, result.log_likelihood)
    assert (claimed > np.max([on_grid, weibull, pareto], axis=0) - 1e-5).all()


@pytest.mark.parametrize(
    ("family", "truth", "unknown"),
    [
        ("generalized_exponential", {"alpha": 0.05, "lam": 1e-6}, None),
        ("burr10", {"alpha": 0.02}, ["lam"]),
        ("burr10", {"alpha": 1e6}, ["lam"]),
        ("weibull", {"shape": 300, "scale": 1e6}, None),
        ("gamma", {"shape": 0.05}, None),
    ],
)
@pytest.mark.parametrize("scheme", ["complete", "grouped"])
def test_very_wide_and_very_tight_samples_are_fitted(family, truth, unknown, scheme):
    times = distribution(**model(family, **truth)).quantile([0.2, 0.45, 0.7, 0.88]).tolist()
    sample, params = draw(model(family, **truth), 30, schemes(30, times)[scheme], size=50)
    result = fit(family, sample, unknown, **truth)
    assert (result.log_likelihood > result.problem.log_likelihood(params)).all()


def test_a_mixture_without_survivors_has_closed_forms():
    mixture = {"family": "burr12_mixture", "c": 1, "k": [1, 3, 9], "p": [0.2, 0.3, 0.5]}
    sample, _ = draw(mixture, 100, size=20)
    result, second = estimate(sample, mixture, "mle"), sample.component == 1
    r = second.sum(axis=0)
    assert_allclose(
        result["k2"].value, r / (np.log1p(np.exp(sample.log_time)) * second).sum(axis=0)
    )
    assert_allclose(result["k2"].se, result["k2"].value / np.sqrt(r))
    assert_allclose([result["p2"].value, result["p2"].se ** 2], [r / 100, r * (100 - r) / 1e6])


def test_errors_of_derived_targets_follow_the_delta_method():
    sample, _ = draw(model("weibull"), 30, size=5)
    result, x = fit("weibull", sample), 1.2
    shape, scale = result.params["shape"], result.params["scale"]
    hazard = (x / scale) ** shape
    gradient = np.exp(-hazard) * hazard * np.array([-np.log(x / scale), shape / scale])
    variance = np.einsum("ib,ijb,jb->b", gradient, result.parameter_covariance, gradient)
    (reliability,) = estimate(sample, model("weibull"), "mle", "reliability@1.2").values()
    assert_allclose([reliability.value, reliability.se], [np.exp(-hazard), variance**0.5], 1e-7)


@pytest.mark.parametrize("family", ["burr12", "burr10", "weibull"])
def test_a_large_sample_is_fitted_close_to_the_truth(family):
    sample, truth = draw(model(family), 200_000, schemes(5)["random"])
    for name, result in estimate(sample, model(family), "mle").items():
        assert abs(result.value[0] - truth[name]) < 4 * result.se[0] < 0.03 * truth[name]
