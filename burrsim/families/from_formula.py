"""A family from the formula that a study writes for it."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from burrsim.errors import suggest
from burrsim.families.base import LogFamily
from burrsim.families.domains import POSITIVE, Domain, read_bounds, read_interval
from burrsim.families.gamma import log_gamma_cdf
from burrsim.families.numerical import ORDER, T
from burrsim.formulas import functions as f
from burrsim.formulas.expression import Expr, Function, constant, symbol
from burrsim.formulas.reader import Formula, FormulaError, read_formula
from burrsim.frozen import Frozen
from burrsim.numerics.special import log_beta_cdf
from burrsim.settings import Section

SURVIVAL_FROM: dict[str, Callable[[Expr], Expr]] = {
    "survival": lambda survival: survival,
    "cdf": lambda cdf: 1 - cdf,
    "cumulative_hazard": lambda hazard: f.exp(-hazard),
}
RESERVED = ("family", "estimate", "bounds", "own", "x", "pi")
MAX_PARAMETERS = 12
_EVERYWHERE = (0.0, math.inf)
# What the closed forms of a built-in family may use besides.
_SPECIAL: dict[str, Callable[..., Expr]] = {
    "log_gamma": f.log_gamma,
    "log_rising": f.log_rising,
    "harmonic": lambda n: f.polygamma(0, 1 + n) + np.euler_gamma,
    "euler": lambda: constant(np.euler_gamma),
    "log_beta_cdf": Function("log_beta_cdf", log_beta_cdf, cost=0.45),
    "log_gamma_cdf": lambda shape, x: log_gamma_cdf(f.log(shape), f.log(x)),
}


def defined(
    name: str,
    parameters: str,
    *,
    bounds: Mapping[str, Domain] = Frozen(),
    support: tuple[float, float] = _EVERYWHERE,
    log_moment: str = "",
    if_positive: tuple[str, ...] = (),
    entropy: str = "",
    log_share_of_mean: str = "",
    **fields: Any,
) -> LogFamily:
    """`fields` holds one key of SURVIVAL_FROM.

    `log_moment` is log E X^r, `if_positive` all are. The share of the mean is E(X; X > x) / E X.
    """
    domains = Frozen((p, bounds.get(p, POSITIVE)) for p in parameters.split())
    names: dict[str, Expr] = {p: domain.symbol(p) for p, domain in domains.items()}
    (kind,) = SURVIVAL_FROM.keys() & fields.keys()
    # Within the support more signs are known, so that more is rewritten to keep its digits.
    t = symbol(T.name, (math.log(support[0]) if support[0] else -math.inf, math.log(support[1])))
    survival = SURVIVAL_FROM[kind](read_formula(fields.pop(kind)).meaning({**names, "x": f.exp(t)}))
    if t is not T:
        survival = f.exp(f.log(survival).substituted({T.name: T}))
    known = {"moment": log_moment, "entropy": entropy, "share_of_mean": log_share_of_mean}
    names |= {"r": ORDER, "x": f.exp(T)}
    given = {key: _closed_form(read_formula(text), names) for key, text in known.items() if text}
    for text in if_positive:
        given["moment"] = f.finite_if(read_formula(text).meaning(names), given["moment"])
    return LogFamily(name, domains, survival, Frozen(given), support, **fields)


def _closed_form(formula: Formula, names: Mapping[str, Expr]) -> Expr:
    def special(part: Formula) -> Expr | None:
        if function := _SPECIAL.get(str(part.head)):
            return function(*(arg.meaning(names, special) for arg in part.args or ()))
        return None

    return formula.meaning(names, special)


def read_definition(name: str, section: Section) -> LogFamily | None:
    """One entry of `families`."""
    kind, bounds = section.one_of(*SURVIVAL_FROM), read_bounds(section)
    support = read_interval(section, "support", 0) if section.has("support") else _EVERYWHERE
    text = section.text(kind) if kind else ""
    section.finish()
    if not section.ok:
        return None
    try:
        names = read_formula(text).names
        parameters = [p for p in names if p != "x"]
        for stray in (p for p in bounds if p not in parameters):
            section.refuse(
                f"bounds.{stray}", f"is not in the formula. {suggest(stray, parameters)}"
            )
        for taken in (p for p in parameters if p in RESERVED):
            section.refuse(kind, f"'{taken}' is a key of `model`, so it cannot be a parameter.")
        if "x" not in names or not 0 < len(parameters) <= MAX_PARAMETERS:
            needs = f"the lifetime x and from 1 to {MAX_PARAMETERS} parameters"
            section.refuse(kind, f"needs {needs}, but its names are: {', '.join(names) or 'none'}.")
        family = _cached(name, " ".join(parameters), Frozen(bounds), support, kind, text)
    except FormulaError as error:
        section.refuse(kind, str(error))
    return family if section.ok else None


@lru_cache(maxsize=256)
def _cached(
    name: str,
    parameters: str,
    bounds: Frozen[str, Domain],
    support: tuple[float, float],
    kind: str,
    text: str,
) -> LogFamily:
    formula: dict[str, Any] = {kind: text}
    return defined(name, parameters, bounds=bounds, support=support, **formula)
