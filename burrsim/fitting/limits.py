"""The law that a likelihood climbs toward when it has no maximum, as a reader is told of it."""

from dataclasses import dataclass

from burrsim.families.base import Limit
from burrsim.fitting.wording import assignments
from burrsim.inference.fit import Fit
from burrsim.inference.mle import limit_fits, maximum_likelihood, supremum
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status


@dataclass(frozen=True)
class Approach:
    limit: Limit
    fit: Fit
    height: float

    def __str__(self) -> str:
        limit, names = self.limit, {"unit": "scale"}
        if limit.edge and limit.edge.power == 1:
            names[limit.edge.parameter] = "minimum" if limit.edge.side > 0 else "maximum"
        values = {
            names.get(name, name): float(self.fit.problem.each(self.fit.params[name])[0])
            for name in limit.family.parameters
        }
        law = f"the {limit.name} law with {assignments(values)}"
        return f"{law} and log-likelihood {self.height:.3f}"


def find_limit(problem: Problem) -> Approach | None:
    if not problem.model.limits or maximum_likelihood(problem).status[0] == Status.OK:
        return None
    (highest,), (status,) = supremum(problem)
    for limit, fit in zip(problem.model.limits, limit_fits(problem), strict=True):
        if status == Status.OK and fit.height is not None and fit.height[0] > highest - 1e-6:
            return Approach(limit, fit, float(fit.height[0]))
    return None
