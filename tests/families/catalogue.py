"""An example of every family and scheme, with textbook formulas that owe nothing to burrsim."""

from types import SimpleNamespace

import mpmath
import numpy as np
from scipy import special

from burrsim.models.distribution import distribution

DOUBLE = SimpleNamespace(
    exp=np.exp,
    expm1=np.expm1,
    log=np.log,
    log1p=np.log1p,
    gamma=special.gamma,
    upper_gamma=special.gammaincc,
    erfc=special.erfc,
)
EXACT = SimpleNamespace(
    **{name: getattr(mpmath, name) for name in vars(DOUBLE) if name != "upper_gamma"},
    upper_gamma=lambda a, x: (
        1 - mpmath.gammainc(a, 0, x, regularized=True)
        if x < 1
        else mpmath.gammainc(a, x, regularized=True)
    ),
)

PARAMETERS = {
    "burr12": {"c": 3.0, "k": 2.0, "scale": 1.0},
    "burr10": {"alpha": 1.7, "lam": 1.3},
    "burr3": {"c": 3.5, "k": 0.7, "scale": 1.0},
    "weibull": {"shape": 1.8, "scale": 0.9},
    "gamma": {"shape": 2.5, "scale": 0.35},
    "generalized_exponential": {"alpha": 2.5, "lam": 2.0},
    "exponentiated_weibull": {"alpha": 0.8, "beta": 2.2, "lam": 1.1},
    "scipy.lognorm": {"s": 0.6, "scale": 0.8},
    "burr12_mixture": {"c": 2.0, "k1": 1.5, "k2": 4.0, "p1": 0.4, "p2": 0.6},
}


def schemes(n, times=(0.45, 0.7, 0.9, 1.2)):
    """Every scheme for n units, a multiple of 5. The times suit all of PARAMETERS."""
    r, times = 3 * n // 5, list(times)
    removals = [n // 5, *[0] * (r - 2), n // 5]
    return {
        "complete": {"scheme": "complete"},
        "type1": {"scheme": "type1", "time": times[2]},
        "type2": {"scheme": "type2", "r": r},
        "midway": {"scheme": "type2", "r": r, "stop": "midway"},
        "progressive": {"scheme": "progressive", "removals": removals},
        "hybrid1": {"scheme": "hybrid1", "r": r, "time": times[2]},
        "hybrid2": {"scheme": "hybrid2", "r": r, "time": times[2]},
        "binomial": {"scheme": "progressive_binomial", "m": r, "p": 0.3},
        "progressive_hybrid": {
            "scheme": "progressive_hybrid",
            "removals": removals,
            "time": times[2],
        },
        "random": {"scheme": "random", "rate": 0.3 / times[1]},
        "partly_grouped": {"scheme": "partly_grouped", "times": times[1:]},
        "grouped": {"scheme": "grouped", "times": times},
        "interval_counts": {
            "scheme": "progressive_interval",
            "times": times,
            "removals": [n // 5, 0, n // 5],
        },
        "interval_shares": {
            "scheme": "progressive_interval",
            "times": times,
            "shares": [0.25, 0, 0.5],
        },
    }


def model(family, **changes):
    """The example as a study would write it."""
    values = {**PARAMETERS[family], **changes}
    if family == "burr12_mixture":
        values["p"] = [values.pop("p1"), values.pop("p2")]
    return {"family": family, **values}


def example(family):
    return distribution(**model(family))


def textbook(family, x, p, m=DOUBLE):
    """The density and the survival function, in the arithmetic m."""
    match family:
        case "burr12":
            power = (x / p["scale"]) ** p["c"]
            sf = m.exp(-p["k"] * m.log1p(power))
            return p["c"] * p["k"] / x * power / (1 + power) * sf, sf
        case "burr3":
            power = (x / p["scale"]) ** -p["c"]
            log_cdf = -p["k"] * m.log1p(power)
            return p["c"] * p["k"] / x * power / (1 + power) * m.exp(log_cdf), -m.expm1(log_cdf)
        case "weibull":
            power = (x / p["scale"]) ** p["shape"]
            return p["shape"] / x * power * m.exp(-power), m.exp(-power)
        case "gamma":
            a, y = p["shape"], x / p["scale"]
            return y**a / x * m.exp(-y) / m.gamma(a), m.upper_gamma(a, y)
        case "burr10" | "generalized_exponential" | "exponentiated_weibull":
            alpha, beta = p["alpha"], p.get("beta", 2 if family == "burr10" else 1)
            power = (p["lam"] * x) ** beta
            log_cdf = -alpha * m.log1p(1 / m.expm1(power))
            return alpha * beta / x * power / m.expm1(power) * m.exp(log_cdf), -m.expm1(log_cdf)
        case "scipy.lognorm":
            z = m.log(x / p["scale"]) / p["s"]
            return m.exp(-z * z / 2) / (x * p["s"] * (2 * np.pi) ** 0.5), m.erfc(z / 2**0.5) / 2
    first, second = (component(j, x, p, m) for j in (1, 2))
    return first[0] + second[0], first[1] + second[1]


def component(j, x, p, m=DOUBLE):
    """A mixture component's share of the density and of the survival function."""
    parts = textbook("burr12", x, {"c": p["c"], "k": p[f"k{j}"], "scale": 1}, m)
    return [p[f"p{j}"] * part for part in parts]
