"""The MLE, and the unbiased estimator of minimum variance."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import poch

from burrsim.formulas.calculus import slope_or_none
from burrsim.formulas.expression import Constant, Expr
from burrsim.formulas.program import evaluate
from burrsim.inference import confidence
from burrsim.inference.methods.base import Estimator, Interval, Setup, plug_in
from burrsim.inference.mle import maximum_likelihood, mle_cost, search_cost
from burrsim.inference.pivot import Pivot, pivot_of
from burrsim.inference.problem import Problem
from burrsim.inference.profile import profile_interval
from burrsim.inference.status import Estimate, Status, all_ok, flag
from burrsim.models.chart import chart_of
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.settings import Section


@dataclass(frozen=True)
class MaximumLikelihood(Estimator):
    interval: Interval | None = None
    uses_only_the_likelihood = True

    @classmethod
    def read(cls, section: Section, setup: Setup) -> Estimator:
        return cls(setup.read_interval(section, "wald", "log_wald", "profile", "exact"))

    def revision(self, setup: Setup) -> int:
        return 2 if self._is_profiled and not setup.conjugate else super().revision(setup)

    def batch_size(self, setup: Setup) -> int:
        if not self._is_profiled:
            return super().batch_size(setup)
        dearest = max([0.0, *(target.cost for target in setup.targets if target.is_dear)])
        budget = 3e5 if setup.model.limits else 1e6  # microseconds, which a ridge may overrun
        return min(super().batch_size(setup), int(1 + budget / _profile_cost(setup, dearest)))

    def cost(self, setup: Setup) -> float:
        own = mle_cost(setup.outline) + sum(0.03 + 2 * target.cost for target in setup.targets)
        return own + sum(_profile_cost(setup, t.cost) for t in setup.targets if self._is_profiled)

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        fit = maximum_likelihood(problem)
        estimate = problem.shared(("mle", target), lambda: _with_error(problem, target))
        if self.interval is None:
            return estimate
        if self._is_profiled:
            lower, upper = profile_interval(fit, target, self.interval.level)
            return replace(estimate, lower=lower, upper=upper, interval_status=fit.status)
        status = flag(estimate.status, fit.chart.folds and fit.on_bound, Status.ON_BOUND)
        return _with_interval(
            replace(estimate, interval_status=status), problem, target, self.interval
        )

    @property
    def _is_profiled(self) -> bool:
        return self.interval is not None and self.interval.kind == "profile"


def _profile_cost(setup: Setup, of_target: float) -> float:
    """Of one target's interval. A path that runs toward a limit takes many more steps."""
    count, detours = len(setup.model.unknown), 1 + 2 * len(setup.model.limits)
    return detours * (0.1 * setup.n * count**2 + 2 * search_cost(setup.outline)) + (
        10 * count**4 * of_target
    )


def _with_error(problem: Problem, target: Target) -> Estimate:
    fit = maximum_likelihood(problem)
    link, error = fit.link_and_error(target)
    se = error * np.exp(target.domain.log_slope(link))
    if np.isinf(link).any():  # as for a reliability that has rounded to 0 or 1
        np.copyto(se, 0, where=np.isinf(link) & ~fit.on_bound)
    return replace(plug_in(fit, target), se=se)


@dataclass(frozen=True)
class Umvu(Estimator):
    """Of a reliability or a power of the rate. Its `se` is the root of its unbiased variance."""

    interval: Interval | None = None
    uses_only_the_likelihood = True

    @classmethod
    def read(cls, section: Section, setup: Setup) -> Estimator:
        setup.require_pivot(section, "method", "umvu")
        if (pivot := setup.conjugate) and (m := setup.pivotal_failures):
            setup.require_targets(
                section, "umvu", lambda t: t.kind == "reliability" or _power(pivot, t)
            )
            powers = [_power(pivot, t) for t in setup.targets if t.kind != "reliability"]
            if any(isinstance(power, Constant) and power.value >= m for power in powers):
                failures = "one failure" if m == 1 else f"{m} failures"
                section.refuse("method", f"with {failures}, a rate has no unbiased estimator.")
        return cls(setup.read_interval(section, "exact", "wald", "log_wald"))

    def cost(self, setup: Setup) -> float:
        return mle_cost(setup.outline)

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        pivot, status = pivot_of(problem.model), all_ok(problem.size)
        assert problem.gamma_statistics is not None and pivot is not None
        m, total = problem.gamma_statistics
        if target.kind == "reliability":
            share = pivot.exposure(np.log(target.at), problem.known) / total

            def decay(power: int) -> Array:
                """Unbiased for exp(-power·θ·y)."""
                return np.where(power * share < 1, np.exp((m - 1) * np.log1p(-power * share)), 0)

            first = decay(1)
            value = first if pivot.powers_survival else 1 - first
            se = np.sqrt(np.maximum(first**2 - decay(2), 0))
        else:  # E S^-p = θ^p Γ(m - p) / Γ(m)
            p = evaluate(_power(pivot, target), problem.known)  # type: ignore[arg-type]
            value = target.value(pivot.params(1 / total, problem.known)) * poch(m - p, p)
            se = value * np.sqrt(1 - poch(m - 2 * p, p) / poch(m - p, p))
            status = flag(status, p >= m, Status.NO_ESTIMATE)
        estimate = Estimate(status, value, se)
        return (
            _with_interval(estimate, problem, target, self.interval) if self.interval else estimate
        )


def _power(pivot: Pivot, target: Target) -> Expr | None:
    """p, if the target is proportional to θ^p."""
    chart = chart_of(pivot.model)
    slope = (
        slope_or_none(chart(target.log_formula), *chart.coordinates) if target.is_positive else None
    )
    return slope / pivot.power if slope and slope.symbols.isdisjoint(chart.coordinates) else None


def _with_interval(
    estimate: Estimate, problem: Problem, target: Target, interval: Interval
) -> Estimate:
    assert estimate.se is not None
    if interval.kind == "exact":
        lower, upper = confidence.exact(problem, target, interval.level)
        status = estimate.status * (estimate.status != Status.INFINITE_TARGET)
        return replace(estimate, lower=lower, upper=upper, interval_status=status)
    formula = confidence.wald if interval.kind == "wald" else confidence.log_wald
    lower, upper = formula(estimate.value, estimate.se, interval.level)
    return replace(estimate, lower=lower, upper=upper)
