"""Families as a study would write them, each beside its survival function in mpmath."""

from typing import NamedTuple

import mpmath
from mpmath import atan, erfc, exp, log, mpf, pi, sin, sqrt

import burrsim


class Example(NamedTuple):
    family: object  # a name, or a definition
    parameters: dict
    survival: object
    support: tuple = (0, mpmath.inf)

    @property
    def ours(self):
        return burrsim.distribution(self.family, **self.parameters)

    @property
    def settings(self):
        if isinstance(self.family, str):
            return {"model": {"family": self.family, **self.parameters}}
        return {"model": {"family": "own", **self.parameters}, "families": {"own": self.family}}

    def sf(self, x):
        return self.survival(mpf(x), *map(mpf, self.parameters.values()))

    def pdf(self, x):
        return -mpmath.diff(self.sf, x, h=mpf(x) * mpf(10) ** -(mpmath.mp.dps // 5))


def _normal_sf(z):
    return erfc(z / sqrt(2)) / 2


EXAMPLES = {
    "exponential": Example("exponential", {"rate": 1.3}, lambda x, rate: exp(-rate * x)),
    "rayleigh": Example("rayleigh", {"scale": 0.7}, lambda x, s: exp(-(x**2) / (2 * s**2))),
    "lognormal": Example(
        "lognormal", {"mu": -0.4, "sigma": 0.9}, lambda x, mu, s: _normal_sf((log(x) - mu) / s)
    ),
    "loglogistic": Example(
        "loglogistic", {"shape": 3.2, "scale": 0.8}, lambda x, b, s: 1 / (1 + (x / s) ** b)
    ),
    "lomax": Example("lomax", {"shape": 3.5, "scale": 2}, lambda x, a, s: (1 + x / s) ** -a),
    "gompertz": Example(
        "gompertz", {"a": 0.4, "b": 1.2}, lambda x, a, b: exp(-a / b * (exp(b * x) - 1))
    ),
    "chen": Example(
        "chen", {"lam": 0.6, "beta": 0.7}, lambda x, lam, b: exp(lam * (1 - exp(x**b)))
    ),
    "kumaraswamy": Example(
        "kumaraswamy", {"a": 2.3, "b": 1.6}, lambda x, a, b: (1 - x**a) ** b, (0, 1)
    ),
    "inverse_weibull": Example(
        "inverse_weibull", {"shape": 3.1, "scale": 0.6}, lambda x, b, s: 1 - exp(-((s / x) ** b))
    ),
    "nadarajah_haghighi": Example(
        {"survival": "exp(1 - (1 + lam*x)^a)"},
        {"lam": 2, "a": 0.8},
        lambda x, lam, a: exp(1 - (1 + lam * x) ** a),
    ),
    "unit": Example(
        {"cdf": "1 - (1 - x^a)^b", "support": [0, 1]},
        {"a": 0.8, "b": 2.5},
        lambda x, a, b: (1 - x**a) ** b,
        (0, 1),
    ),
    "transmuted": Example(
        {"cdf": "(1 - exp(-x/s)) * (1 + lam*exp(-x/s))", "bounds": {"lam": [-1, 1]}},
        {"s": 0.8, "lam": -0.5},
        lambda x, s, lam: (1 - lam) * exp(-x / s) + lam * exp(-2 * x / s),
    ),
    "lindley": Example(
        {"survival": "(1 + theta + theta*x) / (1 + theta) * exp(-theta*x)"},
        {"theta": 1.5},
        lambda x, a: (1 + a + a * x) / (1 + a) * exp(-a * x),
    ),
    "half_logistic": Example(
        {"cdf": "(1 - exp(-x/s)) / (1 + exp(-x/s))"}, {"s": 0.6}, lambda x, s: 2 / (1 + exp(x / s))
    ),
    "marshall_olkin": Example(
        {"survival": "a*exp(-x^b) / (1 - (1 - a)*exp(-x^b))"},
        {"a": 2.5, "b": 1.4},
        lambda x, a, b: a / (exp(x**b) - 1 + a),
    ),
    "alpha_power": Example(
        {"cdf": "(a^(1 - exp(-lam*x)) - 1) / (a - 1)"},
        {"a": 3, "lam": 2},
        lambda x, a, lam: 1 - (a ** (1 - exp(-lam * x)) - 1) / (a - 1),
    ),
    "topp_leone": Example(
        {"cdf": "(x*(2 - x))^a", "support": [0, 1]},
        {"a": 1.7},
        lambda x, a: 1 - (x * (2 - x)) ** a,
        (0, 1),
    ),
    "half_normal": Example(
        {"cdf": "erf(x / (s*sqrt(2)))"}, {"s": 0.9}, lambda x, s: 2 * _normal_sf(x / s)
    ),
    "birnbaum_saunders": Example(
        {"cdf": "normal_cdf((sqrt(x/b) - sqrt(b/x)) / a)"},
        {"b": 0.7, "a": 0.8},
        lambda x, b, a: _normal_sf((sqrt(x / b) - sqrt(b / x)) / a),
    ),
    "linear_failure_rate": Example(
        {"cumulative_hazard": "a*x + b*x**2/2"},
        {"a": 0.5, "b": 2},
        lambda x, a, b: exp(-a * x - b * x**2 / 2),
    ),
    "pareto": Example(
        {"survival": "(2*x)^-a", "support": [0.5, None]},
        {"a": 4.5},
        lambda x, a: (2 * x) ** -a,
        (0.5, mpmath.inf),
    ),
    "sine_exponential": Example(
        {"cdf": "sin(pi/2 * (1 - exp(-lam*x)))"},
        {"lam": 0.7},
        lambda x, lam: 1 - sin(pi / 2 * (1 - exp(-lam * x))),
    ),
    "arctan": Example({"cdf": "2/pi * atan(x^c)"}, {"c": 4}, lambda x, c: 1 - 2 / pi * atan(x**c)),
    "kumaraswamy_weibull": Example(
        {"cdf": "1 - (1 - (1 - exp(-(lam*x)^c))^a)^b"},
        {"lam": 1.1, "c": 1.3, "a": 1.8, "b": 0.7},
        lambda x, lam, c, a, b: (1 - (1 - exp(-((lam * x) ** c))) ** a) ** b,
    ),
    "two_weibulls": Example(
        {"survival": "p*exp(-x^a) + (1 - p)*exp(-(x/3)^b)", "bounds": {"p": [0, 1]}},
        {"p": 0.3, "a": 0.9, "b": 2},
        lambda x, p, a, b: p * exp(-(x**a)) + (1 - p) * exp(-((x / 3) ** b)),
    ),
    "step_stress": Example(
        {"cumulative_hazard": "(min(x, 0.5)/a + max(x - 0.5, 0)/b)^c"},
        {"a": 2, "b": 0.4, "c": 1.5},
        lambda x, a, b, c: exp(-((min(x, 0.5) / a + max(x - 0.5, 0) / b) ** c)),
    ),
}
