"""Loss functions, each with the estimate that minimizes its posterior expectation."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from burrsim.numerics.arrays import Array
from burrsim.registry import Registry
from burrsim.settings import NONZERO, Section


class Loss(ABC):
    @property
    def label(self) -> str:
        """Names the loss with its parameters, as in the summary's column `risk_<label>`."""
        return "_".join([type(self).__name__.lower(), *(f"{v:.12g}" for v in vars(self).values())])

    @abstractmethod
    def __call__(self, estimate: Array, truth: Any) -> Array: ...

    @abstractmethod
    def bayes(self, posterior: Any) -> Array:
        """From a `Marginal`, or from an approximation that offers the same expectations."""


@dataclass(frozen=True)
class Squared(Loss):
    def __call__(self, estimate: Array, truth: Any) -> Array:
        return (estimate - truth) ** 2

    def bayes(self, posterior: Any) -> Array:
        return posterior.mean()


@dataclass(frozen=True)
class Absolute(Loss):
    def __call__(self, estimate: Array, truth: Any) -> Array:
        return np.abs(estimate - truth)

    def bayes(self, posterior: Any) -> Array:
        return posterior.median()


def _log_ratio(estimate: Array, truth: Any) -> Array:
    """An estimate of 0 or less, of something positive, is infinitely far off."""
    ratio = estimate / truth
    return np.log(ratio if np.minimum.reduce(ratio, None, initial=0) >= 0 else np.maximum(ratio, 0))


@dataclass(frozen=True)
class Log(Loss):
    def __call__(self, estimate: Array, truth: Any) -> Array:
        return _log_ratio(estimate, truth) ** 2

    def bayes(self, posterior: Any) -> Array:
        return np.exp(posterior.mean_log())


@dataclass(frozen=True)
class Linex(Loss):
    a: float

    def __call__(self, estimate: Array, truth: Any) -> Array:
        error = self.a * (estimate - truth)
        return np.expm1(error) - error

    def bayes(self, posterior: Any) -> Array:
        return -posterior.log_mgf(-self.a) / self.a


@dataclass(frozen=True)
class Entropy(Loss):
    q: float

    def __call__(self, estimate: Array, truth: Any) -> Array:
        error = self.q * _log_ratio(estimate, truth)
        return np.where(np.isinf(error), np.inf, np.expm1(error) - error)

    def bayes(self, posterior: Any) -> Array:
        return np.exp(-posterior.log_moment(-self.q) / self.q)


LossReader: TypeAlias = Callable[[Section], Loss]

LOSSES: Registry[LossReader] = Registry(
    "loss",
    {
        "squared": lambda section: Squared(),
        "absolute": lambda section: Absolute(),
        "log": lambda section: Log(),
        "linex": lambda section: Linex(section.number("a", NONZERO)),
        "entropy": lambda section: Entropy(section.number("q", NONZERO)),
    },
)


def read_loss(section: Section) -> Loss:
    readers = LOSSES.entries()
    name = section.choice("name", readers, "squared")
    if not name:
        return Squared()
    loss = readers[name](section)
    section.finish()
    return loss
