"""Priors, for estimating under and for drawing true parameters from.

One that reaches beyond a parameter's bounds is cut off at them, for both purposes.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, astuple, dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from burrsim.families.domains import POSITIVE, Domain
from burrsim.formulas.expression import ABOVE_ZERO, ANYTHING, ZERO, Expr, Span, add
from burrsim.formulas.functions import log
from burrsim.frozen import Frozen
from burrsim.numerics.arrays import Array, Params


@dataclass(frozen=True)
class ParameterPrior(ABC):
    key: ClassVar[str]
    has_all_moments: ClassVar[bool] = True  # of positive order, if it is proper

    @property
    def is_proper(self) -> bool:
        return True

    @property
    def support(self) -> Span:
        return ABOVE_ZERO

    @abstractmethod
    def log_density(self, value: Expr) -> Expr:
        """Up to a constant."""

    def typical_log_density(self, value: Expr) -> Expr:
        """With any hyperparameters that are symbols at typical values."""
        return self.log_density(value)

    @abstractmethod
    def cdf(self, value: float, params: Params) -> Any: ...

    @abstractmethod
    def quantile(self, p: Any, params: Params) -> Array: ...

    def settings(self) -> dict[str, Any]:
        return {self.key: list(astuple(self))}

    def draw(self, rng: np.random.Generator, size: int, params: Params, within: Span) -> Array:
        low, high = max(within[0], self.support[0]), min(within[1], self.support[1])
        with np.errstate(divide="ignore"):
            first, last = (self.cdf(np.float64(end), params) for end in (low, high))
        return self.quantile(first + (last - first) * rng.random(size), params)


@dataclass(frozen=True)
class GammaPrior(ParameterPrior):
    """θ^(shape - 1) exp(-rate·θ), with the rate multiplied by c if `rate_times_c`."""

    shape: float
    rate: float
    rate_times_c: bool = False
    key = "gamma"

    @property
    def is_proper(self) -> bool:
        """A linked one is too, but its moments rest on those of 1 / c."""
        return self.shape > 0 and self.rate > 0 and not self.rate_times_c

    def rate_at(self, params: Params) -> Any:
        return self.rate * params["c"] if self.rate_times_c else self.rate

    def log_density(self, value: Expr) -> Expr:
        """The linked prior's normalizer c^shape is no constant."""
        c = POSITIVE.symbol("c")
        kernel = (self.shape - 1) * log(value) - self.rate_at({"c": c}) * value
        return kernel + self.shape * log(c) if self.rate_times_c else kernel

    def cdf(self, value: float, params: Params) -> Any:
        return special.gammainc(self.shape, value * self.rate_at(params))

    def quantile(self, p: Any, params: Params) -> Array:
        return special.gammaincinv(self.shape, p) / self.rate_at(params)

    def settings(self) -> dict[str, Any]:
        return asdict(self)

    def draw(self, rng: np.random.Generator, size: int, params: Params, within: Span) -> Array:
        if within != self.support:
            return super().draw(rng, size, params, within)
        return rng.standard_gamma(self.shape, size) / self.rate_at(params)


@dataclass(frozen=True)
class InverseGammaPrior(ParameterPrior):
    shape: float
    scale: float
    key = "inverse_gamma"
    has_all_moments = False

    def log_density(self, value: Expr) -> Expr:
        return -(self.shape + 1) * log(value) - self.scale / value

    def cdf(self, value: float, params: Params) -> Any:
        return special.gammaincc(self.shape, self.scale / value)

    def quantile(self, p: Any, params: Params) -> Array:
        return self.scale / special.gammainccinv(self.shape, p)


@dataclass(frozen=True)
class UniformPrior(ParameterPrior):
    low: float = -math.inf
    high: float = math.inf
    key = "uniform"

    @property
    def is_proper(self) -> bool:
        return math.isfinite(self.high - self.low)

    @property
    def support(self) -> Span:
        return self.low, self.high

    def log_density(self, value: Expr) -> Expr:
        return ZERO

    def cdf(self, value: float, params: Params) -> Any:
        return (value - self.low) / (self.high - self.low)

    def quantile(self, p: Any, params: Params) -> Array:
        return self.low + p * (self.high - self.low)


@dataclass(frozen=True)
class NormalPrior(ParameterPrior):
    mean: float
    sd: float
    key = "normal"

    @property
    def support(self) -> Span:
        return ANYTHING

    def log_density(self, value: Expr) -> Expr:
        return -(((value - self.mean) / self.sd) ** 2) / 2

    def cdf(self, value: float, params: Params) -> Any:
        return special.ndtr((value - self.mean) / self.sd)

    def quantile(self, p: Any, params: Params) -> Array:
        return self.mean + self.sd * special.ndtri(p)


@dataclass(frozen=True)
class LognormalPrior(ParameterPrior):
    mu: float
    sigma: float
    key = "lognormal"

    def log_density(self, value: Expr) -> Expr:
        return -(((log(value) - self.mu) / self.sigma) ** 2) / 2 - log(value)

    def cdf(self, value: float, params: Params) -> Any:
        return special.ndtr((np.log(value) - self.mu) / self.sigma)

    def quantile(self, p: Any, params: Params) -> Array:
        return np.exp(self.mu + self.sigma * special.ndtri(p))


@dataclass(frozen=True)
class BetaPrior(ParameterPrior):
    a: float
    b: float
    key = "beta"

    @property
    def support(self) -> Span:
        return 0.0, 1.0

    def log_density(self, value: Expr) -> Expr:
        return (self.a - 1) * log(value) + (self.b - 1) * log(1 - value)

    def cdf(self, value: float, params: Params) -> Any:
        return special.betainc(self.a, self.b, value)

    def quantile(self, p: Any, params: Params) -> Array:
        return special.betaincinv(self.a, self.b, p)


class Prior(Frozen[str, ParameterPrior]):
    """By unknown. A Dirichlet is a gamma of rate 0 for each weight of a mixture."""

    def log_density(self, domains: Frozen[str, Domain]) -> Expr:
        narrowed = self.narrowed(domains)
        return add(
            prior.log_density(narrowed[name].open.symbol(name)) for name, prior in self.items()
        )

    def narrowed(self, domains: Frozen[str, Domain]) -> Frozen[str, Domain]:
        """The domains, cut down to where the prior has mass."""
        cut = {name: domains[name].within(*prior.support) for name, prior in self.items()}
        return Frozen(domains | cut)

    def gamma(self, name: str) -> GammaPrior:
        prior = self[name]
        assert isinstance(prior, GammaPrior)
        return prior
