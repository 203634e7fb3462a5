"""The laws that a Burr XII likelihood climbs toward when it has no maximum."""

from dataclasses import dataclass, replace

import numpy as np

from burrsim.families.burr12 import Burr12
from burrsim.families.standard import Weibull
from burrsim.fitting.wording import assignments
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.problem import Problem
from burrsim.inference.search import Fit
from burrsim.inference.status import Status

# Burr XII at this c is the Pareto law to rounding, from `_MARGIN` past its log scale on.
_HUGE_C = 1e12
_MARGIN = 40 / _HUGE_C


@dataclass(frozen=True)
class Limit:
    name: str
    parameters: dict[str, float]
    runaway: str  # the parameter that grows without bound
    fit: Fit

    def __str__(self) -> str:
        return (
            f"log-likelihood {self.fit.log_likelihood[0]:.3f} at the {self.name} limit "
            f"({assignments(self.parameters)})"
        )


def find_limit(problem: Problem) -> Limit | None:
    if not isinstance(problem.family, Burr12):
        return None
    status = maximum_likelihood(problem).status[0]
    if status == Status.WEIBULL_LIMIT:
        limit = _weibull(problem)
    elif status in (Status.PARETO_LIMIT, Status.ALL_FAILURES_ABOVE_1):
        limit = _pareto(problem)
    else:
        return None
    return limit if limit.fit.status[0] == Status.OK else None


def _weibull(problem: Problem) -> Limit:
    known = {"shape": problem.known["c"]} if "c" in problem.known else {}
    unknown = tuple(name for name in Weibull.parameters if name not in known)
    fit = maximum_likelihood(Problem(Weibull(), unknown, known, problem.sample))
    values = {name: np.asarray(fit.params[name]).item() for name in Weibull.parameters}
    return Limit("Weibull", values, "k", fit)


def _pareto(problem: Problem) -> Limit:
    """S(x) = (x / minimum)^-index. If it is free, the minimum is at most the first failure."""

    def fit_from(log_minimum: float) -> Fit:
        known = {"c": _HUGE_C, "scale": np.exp(log_minimum)}
        return maximum_likelihood(replace(problem, unknown=("k",), known=known))

    latest = problem.sample.first_dead[0] - _MARGIN
    if "scale" in problem.known:
        log_minimum = np.log(problem.known["scale"])
    elif problem.sample.has_intervals:
        from scipy.optimize import minimize_scalar  # slow to import, and seldom needed

        log_minimum = minimize_scalar(
            lambda start: np.nan_to_num(-fit_from(start).log_likelihood[0], nan=1e300),
            bounds=(latest - 10 * problem.sample.location_and_spread()[1][0], latest),
            options={"xatol": 1e-9},
        ).x
    else:
        log_minimum = latest
    fit = fit_from(log_minimum)
    values = {"minimum": float(np.exp(log_minimum)), "index": _HUGE_C * fit.params["k"].item()}
    return Limit("Pareto", values, "c", fit)
