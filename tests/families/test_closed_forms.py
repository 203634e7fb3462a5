"""The entropies and residual lives of the built-in families, against their defining integrals."""

import mpmath
import numpy as np
import pytest
from harness import true_values
from mpmath import exp, expm1, log, log1p

# The cumulative hazards.
FAMILIES = {
    "exponential": lambda x, rate: rate * x,
    "rayleigh": lambda x, scale: (x / scale) ** 2 / 2,
    "weibull": lambda x, shape, scale: (x / scale) ** shape,
    "inverse_weibull": lambda x, shape, scale: -log(-expm1(-((x / scale) ** -shape))),
    "lognormal": lambda x, mu, sigma: -log(mpmath.ncdf((mu - log(x)) / sigma)),
    "loglogistic": lambda x, shape, scale: log1p((x / scale) ** shape),
    "lomax": lambda x, shape, scale: shape * log1p(x / scale),
    "kumaraswamy": lambda x, a, b: -b * log1p(-(x**a)),
    "generalized_exponential": lambda x, alpha, lam: -log1p(-((-expm1(-lam * x)) ** alpha)),
    "burr12": lambda x, c, k, scale: k * log1p((x / scale) ** c),
    "burr3": lambda x, c, k, scale: -log(-expm1(-k * log1p((x / scale) ** -c))),
    "gamma": lambda x, shape, scale: -log(mpmath.gammainc(shape, x / scale, regularized=True)),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_entropy_is_the_mean_surprise(family):
    hazard = FAMILIES[family]
    names = hazard.__code__.co_varnames[1:]
    params = dict(zip(names, np.random.default_rng(0).uniform(1.5, 3, 3).tolist(), strict=False))

    def surprise(x):
        density = mpmath.diff(lambda y: -exp(-hazard(y, **params)), x, h=1e-12 * min(x, abs(1 - x)))
        return -density * log(density) if density > 0 else 0

    with mpmath.workdps(30):
        edges = [1e-9, 0.5, 1 - 1e-9] if family == "kumaraswamy" else [1e-9, 0.9, 3, 10, 100]
        edges += [1e3, 1e5, 1e9] * (family not in ("kumaraswamy", "generalized_exponential"))
        expected = mpmath.quad(surprise, edges, maxdegree=4)
    found = true_values(model={"family": family, **params}, targets=["entropy"])
    assert found["entropy"] == pytest.approx(float(expected), abs=1e-7)


@pytest.mark.parametrize(
    ("family", "params", "age"),
    [
        ("burr12", {"c": 4, "k": 2, "scale": 1}, 0.5),
        ("burr12", {"c": 2, "k": 0.5001, "scale": 3}, 2),  # which only just has a mean
        ("burr12", {"c": 50, "k": 30, "scale": 1}, 2),  # whose survival underflows
        ("burr12", {"c": 2, "k": 1e12, "scale": 1e6}, 0.5),  # nearly a Weibull
        ("burr12", {"c": 40, "k": 1, "scale": 1}, 1e-9),
        ("burr3", {"c": 3, "k": 2, "scale": 1}, 0.5),
        ("burr3", {"c": 60, "k": 0.02, "scale": 1}, 0.3),
        ("burr3", {"c": 1.01, "k": 5, "scale": 1}, 1e6),
        ("loglogistic", {"shape": 1.2, "scale": 2}, 7),
        ("inverse_weibull", {"shape": 1.05, "scale": 2}, 0.01),
        ("inverse_weibull", {"shape": 30, "scale": 2}, 1e12),
        ("lomax", {"shape": 1.001, "scale": 3}, 0.5),
        ("lomax", {"shape": 1e13, "scale": 1e13}, 0.5),
        ("gamma", {"shape": 0.3, "scale": 2}, 0.5),
        ("gamma", {"shape": 40, "scale": 0.1}, 90),
    ],
)
def test_residual_life_keeps_its_digits(family, params, age):
    def alive(t):
        x = age * exp(t)
        return x * exp(FAMILIES[family](mpmath.mpf(age), **params) - FAMILIES[family](x, **params))

    with mpmath.workdps(25):
        is_light = family == "gamma" or max(params.values()) > 1e9
        middle = -np.log(age / params["scale"]) + np.linspace(-1, 1, 11)
        edges = [
            0,
            *middle[(middle > 0) & (not is_light)],
            *4.0 ** np.arange(-6, 2 if is_light else 11),
        ]
        expected = mpmath.quad(alive, sorted(edges) + [6] * is_light, maxdegree=5)
    name = f"residual_life@{age}"
    found = true_values(model={"family": family, **params}, targets=[name])
    assert found[name] == pytest.approx(float(expected), rel=1e-9)
