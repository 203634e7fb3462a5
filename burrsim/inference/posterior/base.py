"""What every posterior offers, and the estimates drawn from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from burrsim.inference.posterior.laws import Law
from burrsim.inference.posterior.peaks import JointMode
from burrsim.inference.posterior.shortest import shortest_by_newton, shortest_by_search
from burrsim.inference.status import Status, flag
from burrsim.inference.targets import Scale, Target
from burrsim.numerics.arrays import Array

# Maps a law to a number, or to a few along a first axis, for each replicate.
Functional: TypeAlias = Callable[[Law], Array]


@dataclass(frozen=True)
class Growth:
    """The function of a target u that is averaged: u^order, exp(order·u) or log u."""

    kind: Literal["power", "exp", "log"]
    order: float = 1.0


@dataclass(frozen=True)
class Query:
    """What is asked of a posterior. `growth` is given if the answer is an expectation."""

    target: Target
    functional: Functional
    growth: Growth | None = None
    wanted: Any = True  # the replicates that need an answer


class Posterior(ABC):
    status: Array

    def __init__(self) -> None:
        self.results: dict[Hashable, Array] = {}

    @abstractmethod
    def evaluate(self, query: Query) -> Array:
        """Infinite where an expectation diverges, and NaN where it could not be computed."""

    @cached_property
    def joint_mode(self) -> JointMode:
        return self.find_joint_mode()

    @abstractmethod
    def find_joint_mode(self) -> JointMode: ...


def placed(result: Array, index: Array, values: Array) -> Array:
    """`result` with these replicates filled in, and with a first axis if the values have one."""
    if values.ndim > result.ndim:
        result = np.tile(result, (len(values), 1))
    result[..., index] = values
    return result


class Marginal:
    """One target's posterior, as one estimator sees it.

    `status` collects the reasons why anything that was asked for does not exist.
    """

    def __init__(self, posterior: Posterior, target: Target) -> None:
        self._posterior, self._target = posterior, target
        self.status = posterior.status

    def mean(self) -> Array:
        return np.exp(self.log_moment(1.0))

    def log_moment(self, power: float) -> Array:
        """log E u^power."""
        return self._required(self._log_moment(power))

    def log_mgf(self, s: float) -> Array:
        """log E exp(s·u)."""
        growth = Growth("exp", s)
        return self._required(self._evaluate(growth, lambda law: law.log_mgf(s), growth))

    def mean_log(self) -> Array:
        growth = Growth("log")
        return self._required(self._evaluate(growth, lambda law: law.mean_log(), growth))

    def median(self) -> Array:
        score = self._quantile(0.5)
        self.status = flag(self.status, score == np.inf, Status.INFINITE_TARGET)
        return self._target.scale.value(score)

    def quantile(self, p: float) -> Array:
        return self._target.scale.value(self._quantile(p))

    def sd(self) -> Array:
        """Infinite where there is no variance, which does not cost the replicate its estimate."""
        results, key = self._posterior.results, (self._target, "sd")
        if key not in results:
            log_mean, square = self._log_moment(1.0), Growth("power", 2.0)
            relative = self._evaluate("variance", lambda law: law.relative_variance(), square)
            results[key] = np.exp(log_mean + np.log(relative) / 2)
            np.copyto(results[key], np.inf, where=log_mean == np.inf)
        return results[key]

    def shortest_interval(self, level: float) -> Array:
        scale, key = self._target.scale, ("hpd", level)
        ends = self._evaluate(key, lambda law: shortest_by_newton(law, scale, level))
        if (left := np.isnan(np.atleast_2d(ends)[0]) & (self._posterior.status == Status.OK)).any():
            slow = Query(
                self._target, lambda law: shortest_by_search(law, scale, level), None, left
            )
            ends = np.where(left, self._posterior.evaluate(slow), ends)
            self._posterior.results[self._target, key] = ends
        return scale.value(self._converged(ends))

    def mode(self) -> Array:
        scale = self._target.scale
        score = self._converged(self._evaluate("mode", lambda law: law.mode(scale)))
        self.status = flag(self.status, np.isinf(score), Status.NO_MODE)
        return scale.value(score)

    def apply(self, key: Hashable, functional: Callable[[Law, Scale], Array]) -> Array:
        scale = self._target.scale
        return self._converged(self._evaluate(key, lambda law: functional(law, scale)))

    def _log_moment(self, power: float) -> Array:
        growth = Growth("power", power)
        return self._evaluate(growth, lambda law: law.log_moment(power), growth)

    def _quantile(self, p: float) -> Array:
        return self._converged(self._evaluate(p, lambda law: _inspected(law, law.quantile(p))))

    def _evaluate(
        self, key: Hashable, functional: Functional, growth: Growth | None = None
    ) -> Array:
        results = self._posterior.results
        if (self._target, key) not in results:
            results[self._target, key] = self._posterior.evaluate(
                Query(self._target, functional, growth)
            )
        return results[self._target, key]

    def _required(self, values: Array) -> Array:
        self.status = flag(self.status, np.isinf(values), Status.INFINITE_MOMENT)
        return values

    def _converged(self, values: Array) -> Array:
        failed = np.isnan(values) if values.ndim == 1 else np.isnan(values).any(axis=0)
        self.status = flag(self.status, failed, Status.NOT_CONVERGED)
        return values


def _inspected(law: Law, z: Array) -> Array:
    law.inspect(z if np.isfinite(z).all() else np.where(np.isfinite(z), z, np.nan))
    return z
