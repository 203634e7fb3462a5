"""Maximum product of spacings, and least squares on the cdf."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from burrsim.families.mixture import Burr12Mixture
from burrsim.inference.methods.base import Design, Estimator, plug_in
from burrsim.inference.methods.likelihood import climb_cost, search_cost
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.problem import Problem
from burrsim.inference.search import Fit, climb, conclude, screen, starting_points
from burrsim.inference.status import Estimate, Status, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array, Params, masked_sum, rows_in_use
from burrsim.numerics.special import log_complement
from burrsim.sampling.sample import Sample
from burrsim.settings import Section

# In standard deviations of the log times. The midpoint rule is then right to about nine digits.
_NARROW = 1e-4


class _OrderedCriterion(Estimator):
    """Maximizes a criterion of the sample in time order."""

    @classmethod
    def read(cls, section: Section, design: Design) -> Estimator:
        if design.has_intervals or isinstance(design.model.family, Burr12Mixture):
            name = section.get("method")
            section.refuse("method", f"{name} needs exact failure times from one population.")
        return cls()

    @staticmethod
    @abstractmethod
    def criterion(problem: Problem, params: Params) -> Array: ...

    def screen(self, problem: Problem) -> Array:
        return screen(problem.sample)

    def batch_size(self, design: Design) -> int:
        return int(np.clip(50_000 // design.n, 1, 2_000))

    def cost(self, design: Design) -> float:
        return search_cost(design) + 1.3 * climb_cost(design)

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        return plug_in(problem.shared(self, lambda: self._fit(problem)), target)

    def _fit(self, problem: Problem) -> Fit:
        time, failed, removed = problem.sample.in_order()
        sample = replace(problem.sample, log_time=time, failed=failed, removed=removed)
        ordered, mle = replace(problem, sample=sample), maximum_likelihood(problem)
        status = self.screen(ordered)
        (guess,) = starting_points(ordered, self.criterion)
        start = np.where(status, np.nan, np.where(mle.status, guess, mle.point))
        return conclude(
            problem, climb(ordered, self.criterion, [start]), status, Status.NO_ESTIMATE
        )


@dataclass(frozen=True)
class ProductOfSpacings(_OrderedCriterion):
    """Π (F(x_i) - F(x_i-1)) over the failures and the last gap, times S at each censoring time.

    An empty spacing, or one so narrow that the difference would lose its digits, contributes the
    density at its midpoint instead.
    """

    @staticmethod
    def criterion(problem: Problem, params: Params) -> Array:
        family, sample = problem.family, problem.sample
        wide, narrow, middle = problem.shared("spacings", lambda: _sort_spacings(sample))
        log_survival = family.log_survival(sample.log_time, params)
        latest = np.minimum.accumulate(np.where(sample.failed > 0, log_survival, 0), axis=0)
        previous = np.vstack([np.zeros_like(latest[:1]), latest[:-1]])
        return (
            masked_sum(wide, previous + log_complement(log_survival - previous))
            + masked_sum(narrow, family.log_density(middle, params))
            + masked_sum(sample.removed, log_survival)
            + latest[-1]
        )


def _sort_spacings(sample: Sample) -> tuple[Array, Array, Array]:
    """The weights of the wide spacings, then the weights and midpoints of the narrow ones."""
    t, failed = sample.log_time, sample.failed
    latest = np.maximum.accumulate(np.where(failed > 0, t, -np.inf), axis=0)
    gap = t - np.vstack([np.full_like(t[:1], -np.inf), latest[:-1]])
    is_wide = gap > _NARROW * sample.location_and_spread()[1]
    wide = np.minimum(failed, is_wide)
    rows = rows_in_use(failed - wide)
    return wide, (failed - wide)[rows], np.where(is_wide, t, t - gap / 2)[rows]


@dataclass(frozen=True)
class LeastSquares(_OrderedCriterion):
    """Σ (F(x_i) - E F(X_i))² over the failures. In a complete sample E F(X_i) = i / (n + 1)."""

    def screen(self, problem: Problem) -> Array:
        """With fewer points than unknowns, many curves pass through them all."""
        too_few = problem.sample.failures < len(problem.unknown)
        return flag(super().screen(problem), too_few, Status.NO_SPREAD)

    @staticmethod
    def criterion(problem: Problem, params: Params) -> Array:
        sample = problem.sample
        expected = problem.shared("positions", lambda: _expected_survival(problem))
        gap = np.exp(problem.family.log_survival(sample.log_time, params)) - expected
        # The factor n gives the criterion the curvature of a log-likelihood.
        return -sample.failures * masked_sum(sample.failed, gap**2)


def _expected_survival(problem: Problem) -> Array:
    """Each failure among γ units on test multiplies it by γ / (γ + 1). Ties share their mean."""
    failed = problem.sample.failed
    on_test = np.cumsum(problem.sample.leaving[::-1], axis=0)[::-1] + 1
    after = np.cumprod(1 - failed / on_test, axis=0)
    return after * (1 + (failed - 1) / 2 / (on_test - failed))
