"""The gamma posterior of a rate, when every other parameter is known."""

from collections.abc import Callable
from functools import cache

import numpy as np

from burrsim.families.burr12 import Burr12
from burrsim.inference.posterior.base import Posterior, Query
from burrsim.inference.posterior.burr12 import law_of_rate_target
from burrsim.inference.posterior.laws import Gamma, NoClosedFormError
from burrsim.inference.posterior.peaks import JointMode
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, all_ok, flag
from burrsim.inference.targets import Scale
from burrsim.numerics.arrays import Array


class GammaPosterior(Posterior):
    """`on_grid` gives the same posterior by quadrature, for what has no closed form."""

    def __init__(
        self, problem: Problem, shape: Array, rate: Array, on_grid: Callable[[], Posterior]
    ) -> None:
        super().__init__()
        self._problem, self._on_grid = problem, cache(on_grid)
        self._rate = Gamma(shape, np.log(rate))
        improper = (shape <= 0) | (rate <= 0)
        self.status = flag(all_ok(problem.size), improper, Status.IMPROPER_POSTERIOR)

    def evaluate(self, query: Query) -> Array:
        target, functional = query.target, query.functional
        try:
            if target.kind == "parameter":
                return functional(self._rate)
            if isinstance(self._problem.family, Burr12):
                return functional(law_of_rate_target(target, self._rate, self._problem.known))
        except NoClosedFormError:
            pass
        return self._on_grid().evaluate(query)

    def find_joint_mode(self) -> JointMode:
        log_mode = self._rate.mode(Scale.LOG)
        status = flag(self.status, np.isinf(log_mode), Status.NO_MODE)
        return JointMode(self._problem.params([log_mode]), status)
