"""The Burr families, and a finite mixture of Burr XII components that share c."""

from functools import cache
from typing import Any

import numpy as np

from burrsim.families.base import Edge, Limit, LogFamily
from burrsim.families.built_in import INFINITY
from burrsim.families.domains import POSITIVE, PROBABILITY
from burrsim.families.from_formula import defined
from burrsim.families.numerical import HAZARD, T
from burrsim.formulas import functions as f
from burrsim.formulas.expression import Expr, Function, add
from burrsim.frozen import Frozen
from burrsim.numerics.arrays import Array
from burrsim.numerics.special import log_sum_exp
from burrsim.settings import Section, whole

MAX_COMPONENTS = 100
MIXTURE = "burr12_mixture"

BURR12 = defined(
    "burr12", "c k scale", survival="(1 + (x/scale)^c)^-k", defaults=Frozen(scale=1.0),
    log_moment="log_gamma(1 + r/c) + log_rising(k, -r/c) + r*log(scale)",
    if_positive=("c + r", "k - r/c"),
    entropy="1 + 1/(c*k) + (1 - 1/c)*harmonic(k) + log(scale/(c*k))",
    log_share_of_mean="log_beta_cdf(k - 1/c, 1 + 1/c, -c*log(x/scale))",
    limits=(
        Limit(
            "Weibull", defined("", "c unit", cumulative_hazard="(x/unit)^c", is_unimodal=True),
            ("k", "scale"), Frozen(k=INFINITY, scale=INFINITY),
        ),
        Limit(
            "Pareto", defined("", "scale index", survival="(x/scale)^-index"),
            ("c", "k"), Frozen(c=INFINITY, k=0.0), edge=Edge("scale", 1),
        ),
    ),
)  # fmt: skip
BURR10 = defined("burr10", "alpha lam", cdf="(1 - exp(-(lam*x)^2))^alpha", is_unimodal=True)
BURR3 = defined(
    "burr3", "c k scale", cdf="(1 + (x/scale)^-c)^-k", defaults=Frozen(scale=1.0),
    log_moment="log_gamma(1 - r/c) + log_rising(k, r/c) + r*log(scale)",
    if_positive=("c - r", "k + r/c"),
    entropy="1 - 1/(c*k) + (1 + 1/c)*harmonic(k) + log(scale/(c*k))",
    log_share_of_mean="log_beta_cdf(1 - 1/c, k + 1/c, -c*log(x/scale))",
    limits=(
        Limit(
            "inverse Weibull", defined("", "c unit", cdf="exp(-(x/unit)^-c)", is_unimodal=True),
            ("k", "scale"), Frozen(k=INFINITY, scale=0.0),
        ),
        Limit(
            "power", defined("", "scale index", cdf="(x/scale)^index"),
            ("c", "k"), Frozen(c=INFINITY, k=0.0), edge=Edge("scale", -1),
        ),
    ),
)  # fmt: skip


def read_mixture(section: Section) -> LogFamily:
    lists = [value for key in "kp" if isinstance(value := section.get(key), list) and value]
    implied = len(lists[0]) if lists else 2
    return mixture(section.integer("components", whole(1, MAX_COMPONENTS), implied))


@cache
def mixture(count: int) -> LogFamily:
    """S(x) = Σ p_j (1 + x^c)^-k_j. The component of each failure is observed."""
    rates, weights = (tuple(f"{letter}{j + 1}" for j in range(count)) for letter in "kp")
    domains = Frozen({"c": POSITIVE} | dict.fromkeys(rates, POSITIVE))
    domains |= dict.fromkeys(weights, PROBABILITY)
    c, *symbols = (domain.symbol(name) for name, domain in domains.items())
    pairs = list(zip(symbols[:count], symbols[count:], strict=True))

    def by_component(formula: Expr) -> list[Expr]:
        return [f.log(p) + formula.substituted({"k": k, "scale": 1.0}) for k, p in pairs]

    cdf, late = _log_sum(*by_component(BURR12.cdf)), _log_sum(*by_component(BURR12.survival))
    early = f.log1p(add(p * f.expm1(-k * f.softplus(c * T)) for k, p in pairs))
    survival = Function("log_survival", _more_exact, f.BELOW_ZERO)(late, early)
    exposure = Function("mixture_exposure", _exposure_at)(HAZARD, *symbols)
    density = _log_sum(*by_component(BURR12.density))
    given = Frozen(
        density=density,
        hazard=density - survival,
        cdf=f.select(-1 - cdf, cdf, f.log(-f.expm1(survival))),
        time=f.inverse_softplus(exposure) / c,
        moment=_log_sum(*by_component(BURR12.given["moment"])),
    )
    return LogFamily(
        MIXTURE,
        domains,
        f.exp(survival),
        given,
        defaults=Frozen(c=1.0),
        components=tuple(by_component(BURR12.density)),
        aliases=Frozen(k=rates, p=weights),
        simplex=weights,
    )


def is_mixture(family: LogFamily) -> bool:
    return bool(family.simplex) and family == mixture(len(family.simplex))


def _summed(*logs: Any) -> Array:
    return log_sum_exp(np.array(np.broadcast_arrays(*logs)))


_log_sum = Function("log_sum", _summed)


def _more_exact(late: Array, early: Array) -> Array:
    return np.where(late > -np.log(2), early, late)


def _exposure_at(cumulative_hazard: Any, *values: Any) -> Array:
    """-log S is concave in the exposure log(1 + x^c), so Newton's steps rise to it from below."""
    pairs = list(zip(values[: len(values) // 2], values[len(values) // 2 :], strict=True))
    slowest = np.min(np.broadcast_arrays(*(k for k, _ in pairs)), axis=0)
    y = cumulative_hazard / sum(k * p for k, p in pairs)
    moving = np.isfinite(y)
    for _ in range(100):
        losses = [p * np.expm1((slowest - k) * y) for k, p in pairs]
        lost = sum(losses)
        hazard = sum(k * (p + loss) for (k, p), loss in zip(pairs, losses, strict=True))
        step = (cumulative_hazard - slowest * y + np.log1p(lost)) * (1 + lost) / hazard
        y = np.where(moving, y + step, y)
        moving = moving & (step > 1e-9 * y)
        if not moving.any():
            break
    return y


FAMILIES = (BURR12, BURR10, BURR3)
