"""What every posterior offers, and the estimates drawn from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from burrsim.families.domains import Domain
from burrsim.inference.posterior.laws import Expectations, Located
from burrsim.inference.posterior.peaks import JointMode
from burrsim.inference.posterior.shortest import shortest_by_newton, shortest_by_search
from burrsim.inference.status import Status, flag
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array

# The size at which a spectrum may first end, for a quantile and for a mode.
_OF_QUANTILES, _OF_MODES = 1e-6, 3e-8

# Maps a law to a number, or to a few along a first axis, for each replicate.
Functional: TypeAlias = Callable[[Any], Array]


@dataclass(frozen=True)
class Growth:
    """The function of a target u that is averaged: u^order, exp(order·u) or log u.

    A `signed` one is u^order, for a target that may be negative.
    """

    kind: Literal["power", "signed", "exp", "log"]
    order: float = 1.0

    def tilt(self, parts: Expectations) -> Array:
        """The logarithm of about its size."""
        if self.kind == "power":
            return parts.log_moment(self.order)
        if self.kind == "exp":
            return parts.log_mgf(self.order)
        return self.order * np.log1p(
            np.abs(parts.mean_log() if self.kind == "log" else parts.mean())
        )


@dataclass(frozen=True)
class Query:
    """What is asked of a posterior. `growth` is given if the answer is an expectation."""

    target: Target
    functional: Functional
    growth: Growth | None = None
    wanted: Any = True  # the replicates that need an answer
    # If it needs only the cdf and density in the bulk: the size at which a series of them may end.
    resolution: float = 0.0
    is_spread: bool = False  # whether it is a variance


class Effort(NamedTuple):
    """In microseconds a replicate, as measured on one core. The last two cover all targets."""

    batch_size: int
    build: float
    expectation: float
    location: float


class Posterior(ABC):
    status: Array

    def __init__(self) -> None:
        self.results: dict[Hashable, Array] = {}

    @abstractmethod
    def evaluate(self, query: Query) -> Array:
        """Infinite where an expectation diverges, and NaN where it could not be computed."""

    def seen(self, target: Target) -> Target:
        """The target, with the range that it has under this posterior."""
        return target

    @cached_property
    def joint_mode(self) -> JointMode:
        return self.find_joint_mode()

    @abstractmethod
    def find_joint_mode(self) -> JointMode: ...


def is_missing(answers: Array) -> Array:
    return np.isnan(np.atleast_2d(answers)[0])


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
        self.posterior, self._target = posterior, posterior.seen(target)
        self.status = posterior.status

    def mean(self) -> Array:
        if self._target.is_positive:
            return np.exp(self.log_moment(1.0))
        return self._required(self._evaluate("mean", lambda law: law.mean(), Growth("signed")))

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
        link = self._quantile(0.5)
        self.status = flag(self.status, link == np.inf, Status.INFINITE_TARGET)
        return self._target.domain.value(link)

    def quantile(self, p: float) -> Array:
        return self._target.domain.value(self._quantile(p))

    def sd(self) -> Array:
        """Infinite where there is no variance, which does not cost the replicate its estimate."""
        results, key = self.posterior.results, (self._target, "sd")
        if key in results:
            return results[key]
        if self._target.is_positive:
            log_mean, square = self._log_moment(1.0), Growth("power", 2.0)
            relative = self._evaluate(
                "variance", lambda law: law.relative_variance(), square, is_spread=True
            )
            results[key] = np.where(
                log_mean == np.inf, np.inf, np.exp(log_mean + np.log(relative) / 2)
            )
        else:
            square = Growth("signed", 2.0)
            results[key] = np.sqrt(
                self._evaluate("variance", lambda law: law.variance(), square, is_spread=True)
            )
        return results[key]

    def shortest_interval(self, level: float) -> Array:
        domain, key = self._target.domain, ("hpd", level)
        if (self._target, key) not in self.posterior.results:

            def shortest(law: Located) -> Array:
                return shortest_by_newton(law, domain, level)

            ends = self._evaluate(key, shortest, resolution=_OF_QUANTILES)
            if (left := is_missing(ends) & (self.posterior.status == Status.OK)).any():
                slow = Query(
                    self._target,
                    lambda law: shortest_by_search(law, domain, level),
                    None,
                    left,
                    _OF_MODES,
                )
                self.posterior.results[self._target, key] = np.where(
                    left, self.posterior.evaluate(slow), ends
                )
        return domain.value(self._converged(self.posterior.results[self._target, key]))

    def mode(self) -> Array:
        domain = self._target.domain
        link = self._converged(
            self._evaluate("mode", lambda law: law.mode(domain), resolution=_OF_MODES)
        )
        self.status = flag(self.status, np.isinf(link), Status.NO_MODE)
        return domain.value(link)

    def apply(self, key: Hashable, functional: Callable[[Located, Domain], Array]) -> Array:
        """For a functional that gives a link."""
        domain = self._target.domain
        return domain.value(
            self._converged(
                self._evaluate(key, lambda law: functional(law, domain), resolution=_OF_MODES)
            )
        )

    def _log_moment(self, power: float) -> Array:
        growth = Growth("power", power)
        return self._evaluate(growth, lambda law: law.log_moment(power), growth)

    def _quantile(self, p: float) -> Array:
        link = self._evaluate(
            p,
            lambda law: _inspected(law, law.quantile(p)),
            resolution=_OF_QUANTILES * (1e-3 < p < 1 - 1e-3),
        )
        return self._converged(link)

    def _evaluate(
        self, key: Hashable, functional: Functional, growth: Growth | None = None, **kind: Any
    ) -> Array:
        results = self.posterior.results
        if (self._target, key) not in results:
            query = Query(self._target, functional, growth, **kind)
            results[self._target, key] = self.posterior.evaluate(query)
        return results[self._target, key]

    def _required(self, values: Array) -> Array:
        self.status = flag(self.status, np.isinf(values), Status.INFINITE_MOMENT)
        return values

    def _converged(self, values: Array) -> Array:
        failed = np.isnan(values) if values.ndim == 1 else np.isnan(values).any(axis=0)
        self.status = flag(self.status, failed, Status.NOT_CONVERGED)
        return values


def _inspected(law: Located, z: Array) -> Array:
    law.inspect(z if np.isfinite(z).all() else np.where(np.isfinite(z), z, np.nan))
    return z
