"""A family from functions of x that are known only by their values: a plugin's, or SciPy's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.families.domains import Domain
from burrsim.families.numerical import HAZARD, T
from burrsim.families.tails import FAR_TAIL
from burrsim.formulas.expression import ANYTHING, Expr, Function, Span
from burrsim.formulas.functions import BELOW_ZERO, exp
from burrsim.frozen import Frozen
from burrsim.numerics.arrays import Array

_COST = 0.05  # microseconds a value, as a guess


@dataclass(frozen=True)
class _OfLogTime:
    function: Callable[..., Any]
    names: tuple[str, ...]

    def __call__(self, t: Any, *values: Any) -> Array:
        result = self.function(np.exp(t), **dict(zip(self.names, values, strict=True)))
        return np.asarray(result, dtype=float)


@dataclass(frozen=True)
class _Quantile:
    function: Callable[..., Any]
    names: tuple[str, ...]
    searched: LogFamily  # the same family, which finds its quantiles as roots

    def __call__(self, hazard: Any, *values: Any) -> Array:
        t = np.log(self.function(-np.expm1(-hazard), **dict(zip(self.names, values, strict=True))))
        if not np.any(hazard > FAR_TAIL):
            return t
        t, hazard, *columns = np.broadcast_arrays(t, hazard, *values)
        t, far = t.copy(), (hazard > FAR_TAIL) & (hazard < np.inf)
        theirs = {name: column[far] for name, column in zip(self.names, columns, strict=True)}
        solved = self.searched.log_time(hazard[far], theirs)
        # The survival function may itself not reach so far with its digits intact.
        is_root = np.abs(self.searched.log_survival(solved, theirs) / hazard[far] + 1) < 1e-9
        t[far] = np.where(is_root, solved, t[far])
        return t


def from_functions(
    name: str, domains: Mapping[str, Domain], functions: Mapping[str, Any],
    quantile_cost: float = _COST, **fields: Any,
) -> LogFamily:  # fmt: skip
    """`functions` has `logsf` or `logcdf`, and any of those, `logpdf` and `quantile`."""
    names, symbols = tuple(domains), [domain.symbol(p) for p, domain in domains.items()]

    def formula(key: str, values: Span) -> Expr:
        numeric = _OfLogTime(functions[key], names)
        return Function(f"{name} {key}", numeric, values, cost=_COST)(T, *symbols)

    parts = (("density", "logpdf", ANYTHING), ("cdf", "logcdf", BELOW_ZERO))
    given = {part: formula(key, values) for part, key, values in parts if key in functions}
    survival = exp(formula("logsf", BELOW_ZERO)) if "logsf" in functions else 1 - exp(given["cdf"])
    family = LogFamily(name, Frozen(domains), survival, Frozen(given), **fields)
    if "quantile" not in functions:
        return family
    quantile = _Quantile(functions["quantile"], names, family)
    time = Function(f"{name} quantile", quantile, cost=quantile_cost)(HAZARD, *symbols)
    return replace(family, given=Frozen(given | {"time": time}))
