"""The laws that a Burr XII likelihood climbs toward when it has no maximum."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.families.burr12 import Burr12
from burrsim.families.standard import Weibull
from burrsim.fitting.wording import assignments
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.problem import Problem
from burrsim.inference.search import Fit
from burrsim.inference.status import Status
from burrsim.numerics.arrays import Array, Params

_ROUNDING = 1e-13


class _Pareto(LogFamily):
    """S(x) = (x / minimum)^-index."""

    name = "pareto"
    parameters = ("minimum", "index")

    def log_survival(self, t: Any, params: Params) -> Array:
        return -params["index"] * np.maximum(t - np.log(params["minimum"]), 0)

    def log_density(self, t: Any, params: Params) -> Array:
        log_density = np.log(params["index"]) - t + self.log_survival(t, params)
        return np.where(t > np.log(params["minimum"]) - _ROUNDING, log_density, -np.inf)

    def log_time(self, cumulative_hazard: Any, params: Params) -> Array:
        return np.log(params["minimum"]) + cumulative_hazard / params["index"]

    def guess(self, centre: Array, spread: Array) -> Params:
        return {"index": 1 / spread}


@dataclass(frozen=True)
class Limit:
    name: str
    runaway: str  # the parameter that grows without bound
    fit: Fit

    def __str__(self) -> str:
        params = self.fit.params
        values = {name: np.ravel(params[name])[0] for name in self.fit.problem.family.parameters}
        return (
            f"the {self.name} law with {assignments(values)} and log-likelihood "
            f"{self.fit.log_likelihood[0]:.3f}"
        )


def find_limit(problem: Problem) -> Limit | None:
    if not isinstance(problem.family, Burr12):
        return None
    status = maximum_likelihood(problem).status[0]
    if status == Status.WEIBULL_LIMIT:
        limit = Limit("Weibull", "k", _fit_weibull(problem))
    elif status in (Status.PARETO_LIMIT, Status.ALL_FAILURES_ABOVE_1):
        limit = Limit("Pareto", "c", _fit_pareto(problem))
    else:
        return None
    return limit if limit.fit.status[0] == Status.OK else None


def _fit_weibull(problem: Problem) -> Fit:
    known = {"shape": problem.known["c"]} if "c" in problem.known else {}
    unknown = tuple(name for name in Weibull.parameters if name not in known)
    return maximum_likelihood(Problem(Weibull(), unknown, known, problem.sample))


def _fit_pareto(problem: Problem) -> Fit:
    sample = problem.sample

    def fit_from(log_minimum: float) -> Fit:
        known = {"minimum": np.exp(log_minimum)}
        return maximum_likelihood(Problem(_Pareto(), ("index",), known, sample))

    if "scale" in problem.known:
        return fit_from(np.log(problem.known["scale"]))
    # The likelihood rises with the minimum until that enters an interval or meets a failure.
    latest, earliest = sample.first_dead[0], sample.log_lower.min(initial=np.inf)
    if earliest >= latest:
        return fit_from(latest)

    from scipy.optimize import minimize_scalar  # slow to import, and seldom needed

    best = minimize_scalar(
        lambda log_minimum: -fit_from(log_minimum).log_likelihood[0],
        bounds=(max(earliest, latest - 30 * sample.location_and_spread[1][0]), latest),
        options={"xatol": 1e-9},
    )
    return fit_from(best.x)
