"""Estimators that read an exact posterior."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from burrsim.families.burr12 import Burr12
from burrsim.families.mixture import Burr12Mixture
from burrsim.families.priors import Prior, read_prior
from burrsim.inference.losses import Loss, Squared, read_loss
from burrsim.inference.methods.base import Design, Estimator, Interval, flag_infinite
from burrsim.inference.posterior import empirical_posterior, posterior_under
from burrsim.inference.posterior.base import Marginal, Posterior
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.settings import POSITIVE, Section

CREDIBLE_INTERVALS = ("equal_tail", "hpd")


class PosteriorEstimator(Estimator):
    """A point from a posterior, with the posterior's SD and a credible interval."""

    interval: Interval | None
    uses_only_the_likelihood = True

    @abstractmethod
    def posterior(self, problem: Problem) -> Posterior: ...

    @abstractmethod
    def point(self, problem: Problem, target: Target, marginal: Marginal) -> Array: ...

    def batch_size(self, design: Design) -> int:
        return min(
            super().batch_size(design), {0: 10_000, 1: 1_000, 2: 200}[_grid_dimensions(design)]
        )

    def cost(self, design: Design) -> float:
        dimensions = _grid_dimensions(design)
        points = design.n if not isinstance(design.model.family, Burr12) else 4 + design.n / 50
        quadrature = (0.1, 2 + 0.2 * design.n, 60 * points)[dimensions]
        solved = self.interval is not None or self.own_loss != Squared()
        return quadrature + solved * (0.1, 30, 300)[dimensions] * len(design.targets)

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        marginal = Marginal(self.posterior(problem), target)
        value, lower, upper = self.point(problem, target, marginal), None, None
        marginal.status = flag(marginal.status, np.isnan(value), Status.NOT_CONVERGED)
        if self.interval and self.interval.kind == "hpd":
            lower, upper = np.broadcast_to(
                marginal.shortest_interval(self.interval.level), (2, problem.size)
            )
        elif self.interval:
            tail = (1 - self.interval.level) / 2
            lower, upper = marginal.quantile(tail), marginal.quantile(1 - tail)
        return Estimate(marginal.status, value, marginal.sd(), lower, upper)


def _grid_dimensions(design: Design) -> int:
    model = design.model
    if design.is_conjugate:
        return 0
    if len(model.unknown) == 1 or isinstance(model.family, Burr12Mixture):
        return 1
    k_is_gamma = isinstance(model.family, Burr12) and model.unknown == ("c", "k")
    return 1 if k_is_gamma and not design.has_intervals else 2


def _read_exact_prior(section: Section, design: Design) -> Prior:
    model = design.model
    if isinstance(model.family, Burr12Mixture):
        design.require_targets(section, "a mixture's posterior", "parameter", "reliability")
    elif len(model.unknown) > 2:
        section.refuse(
            "method", f"a posterior takes one or two unknowns, not {len(model.unknown)}."
        )
    return read_prior(section, model.family, model.unknown)


@dataclass(frozen=True)
class Bayes(PosteriorEstimator):
    prior: Prior
    loss: Loss = Squared()  # noqa: RUF009
    interval: Interval | None = None

    @classmethod
    def read(cls, section: Section, design: Design) -> Estimator:
        loss = read_loss(section.section("loss", shorthand="name"))
        interval = design.read_interval(section, *CREDIBLE_INTERVALS)
        return cls(_read_exact_prior(section, design), loss, interval)

    @property
    def own_loss(self) -> Loss:
        return self.loss

    def posterior(self, problem: Problem) -> Posterior:
        return posterior_under(problem, self.prior)

    def point(self, problem: Problem, target: Target, marginal: Marginal) -> Array:
        return self.loss.bayes(marginal)


@dataclass(frozen=True)
class EmpiricalBayes(PosteriorEstimator):
    shape: float
    loss: Loss
    interval: Interval | None

    @classmethod
    def read(cls, section: Section, design: Design) -> Estimator:
        if not design.is_conjugate:
            section.refuse(
                "method",
                "empirical_bayes needs a gamma posterior: burr12 with `estimate: [k]` and no "
                "grouping, or burr10 with `estimate: [alpha]` and a complete sample.",
            )
        loss = read_loss(section.section("loss", shorthand="name"))
        interval = design.read_interval(section, *CREDIBLE_INTERVALS)
        return cls(section.number("shape", POSITIVE, 1.0), loss, interval)

    @property
    def own_loss(self) -> Loss:
        return self.loss

    def posterior(self, problem: Problem) -> Posterior:
        return empirical_posterior(problem, self.shape)

    def point(self, problem: Problem, target: Target, marginal: Marginal) -> Array:
        return self.loss.bayes(marginal)


@dataclass(frozen=True)
class PosteriorMode(PosteriorEstimator):
    """The target at the parameters' joint mode, or the mode of the target's own posterior."""

    prior: Prior
    kind: str
    interval: Interval | None

    @classmethod
    def read(cls, section: Section, design: Design) -> Estimator:
        kind = section.choice("kind", ("joint", "marginal"), "joint")
        interval = design.read_interval(section, *CREDIBLE_INTERVALS)
        return cls(_read_exact_prior(section, design), kind, interval)

    def cost(self, design: Design) -> float:
        return super().cost(design) + (0.1, 40, 400)[_grid_dimensions(design)]

    def posterior(self, problem: Problem) -> Posterior:
        return posterior_under(problem, self.prior)

    def point(self, problem: Problem, target: Target, marginal: Marginal) -> Array:
        if self.kind == "marginal":
            return marginal.mode()
        params, status = self.posterior(problem).joint_mode
        value = problem.sample.each(target.value(problem.family, params))
        marginal.status = flag_infinite(status, target, value)
        return value
