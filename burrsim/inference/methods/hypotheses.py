"""Tests, run as estimators whose targets are the statistic, the p-value and the decision."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import special

from burrsim.errors import suggest
from burrsim.formulas.program import evaluate
from burrsim.inference.methods.base import Estimator, Setup
from burrsim.inference.mle import mle_cost, supremum
from burrsim.inference.pivot import pivot_of
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, all_ok, flag
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.roots import solve_increasing
from burrsim.sampling.sample import Sample
from burrsim.settings import FRACTION, Section

# Each unknown that the null fixes, with its value or the name of the unknown that it equals.
Null: TypeAlias = tuple[tuple[str, float | str], ...]
OUTCOMES = tuple(Target(name, "outcome") for name in ("statistic", "p_value", "reject"))
_TRACE = 1e-10


@dataclass(frozen=True)
class HypothesisTest(Estimator):
    h0: Null
    size: float
    alternative: str = "two_sided"

    @abstractmethod
    def run(self, problem: Problem) -> tuple[Array, Array, Array]:
        """The status, the statistic and the p-value."""

    def targets(self, setup: Setup) -> Sequence[Target]:
        return OUTCOMES

    def holds(self, truth: Params) -> bool:
        """Whether fixed true parameters satisfy the null, so that rejections measure the size."""
        compare = {"greater": np.less_equal, "less": np.greater_equal, "two_sided": np.equal}
        stated = ((name, truth.get(v, np.nan) if isinstance(v, str) else v) for name, v in self.h0)
        return all(compare[self.alternative](truth.get(name, np.nan), v) for name, v in stated)

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        status, statistic, p_value = problem.shared(self, lambda: self.run(problem))
        reject = np.where(np.isnan(p_value), np.nan, p_value <= self.size)
        outcomes = {"statistic": statistic, "p_value": p_value, "reject": reject}
        return Estimate(status, outcomes[target.name])


def _read_null(section: Section, setup: Setup) -> tuple[Null, float]:
    model, h0, null = setup.model, section.section("h0"), dict[str, float | str]()
    if all(value is None for value in h0.raw.values()):
        section.refuse("h0", f"is missing. Give the null, as in {{{model.unknown[0]}: 1}}.")
    for key in filter(h0.has, h0.raw):
        names, given = model.aliases.get(key, (key,)), h0.get(key)
        if not set(names) <= set(model.unknown):
            h0.refuse(key, f"is not estimated. {suggest(key, model.unknown)}")
        elif given == "shared" and len(names) > 1:
            null |= dict.fromkeys(names[1:], names[0])
        elif given in model.unknown:
            null |= {name: given for name in names if name != given}
        else:
            null |= dict.fromkeys(names, h0.number(key, model.domains[names[0]].accepted))
    domains = model.domains
    for name, other in null.items():
        if isinstance(other, str) and (other in null or domains[name] != domains[other]):
            h0.refuse(name, f"can equal {other} only if that is free, and has the same bounds.")
    if h0.ok and not null and section.ok:
        section.refuse("h0", "restricts nothing.")
    return tuple(null.items()), section.number("size", FRACTION, 0.05)


class LikelihoodRatio(HypothesisTest):
    """Twice the log ratio of the suprema, against its asymptotic chi-square distribution."""

    @classmethod
    def read(cls, section: Section, setup: Setup) -> Estimator:
        if setup.model.simplex:
            section.refuse("method", "lrt does not take a mixture.")
        return cls(*_read_null(section, setup))

    def revision(self, setup: Setup) -> int:
        return 1 if setup.conjugate else 2

    def cost(self, setup: Setup) -> float:
        null = setup.outline._replace(model=setup.model.restricted(dict(self.h0)))
        of_null = mle_cost(null) if null.model.unknown else 0
        return mle_cost(setup.outline) + of_null + 0.03 * setup.n

    def run(self, problem: Problem) -> tuple[Array, Array, Array]:
        held = {name: value for name, value in self.h0 if not isinstance(value, str)}
        model = problem.model.restricted(dict(self.h0))
        null = Problem(model, {**problem.known, **held}, problem.samples)
        (full, status), (restricted, of_null) = _supremum(problem), _supremum(null)
        null.release()
        statistic = 2 * (full - restricted)
        status = flag(status, of_null != Status.OK, of_null)
        status = flag(status, statistic < -1e-4, Status.NOT_CONVERGED)
        statistic = np.maximum(statistic, 0)
        return status, statistic, special.chdtrc(len(self.h0), statistic)


def _supremum(problem: Problem) -> tuple[Array, Array]:
    """An empty group or cause has no estimate. Its supremum is the limit as its failures vanish."""
    height, status = supremum(problem)
    index = np.flatnonzero(np.isin(status, (Status.EMPTY_GROUP, Status.EMPTY_CAUSE)))
    if not index.size:
        return height, status
    traced = problem.take(index).with_samples(lambda one: _traced(one, len(problem.model.causes)))
    (limit, of_limit), height, status = supremum(traced), height.copy(), status.copy()
    traced.release()
    height[index], status[index] = limit, status[index] * (of_limit != Status.OK)
    return height, status


def _traced(sample: Sample, causes: int) -> Sample:
    """With a trace of a failure by each cause, before its last unit left."""
    rows = np.zeros((causes or 1, 1))
    labels = sample.component
    return replace(
        sample,
        log_time=sample.stack(sample.log_time, rows + sample.last_alive - 0.1),
        failed=sample.stack(sample.failed, rows + _TRACE),
        removed=sample.stack(sample.removed, rows),
        component=None if labels is None else sample.stack(labels, np.arange(causes)[:, None]),
        covariates={
            name: (np.vstack([points, rows + points.mean()]), intervals)
            for name, (points, intervals) in sample.covariates.items()
        },
    )


class MostPowerful(HypothesisTest):
    """Exact tests of a rate from 2θ₀S ~ χ²(2m). A small S is evidence of a large rate."""

    @classmethod
    def read_one_sided(cls, section: Section, setup: Setup) -> Estimator:
        setup.require_pivot(section, "method", "ump")
        return cls(*_read_null(section, setup), section.choice("alternative", ("greater", "less")))

    @classmethod
    def read_unbiased(cls, section: Section, setup: Setup) -> Estimator:
        setup.require_pivot(section, "method", "umpu")
        return cls(*_read_null(section, setup))

    def cost(self, setup: Setup) -> float:
        return mle_cost(setup.outline) + (0.5 if self.alternative == "two_sided" else 0.1)

    def run(self, problem: Problem) -> tuple[Array, Array, Array]:
        own = pivot_of(problem.model)
        assert problem.gamma_statistics is not None and own is not None
        (m, total), power = problem.gamma_statistics, evaluate(own.power, problem.known)
        pivot = np.exp(power * problem.chart.point(dict(self.h0), 1)[0]) * total
        if self.alternative == "two_sided":
            twin = m * _equally_likely(pivot / m)
            low, high = np.minimum(pivot, twin), np.maximum(pivot, twin)
            p_value = special.gammainc(m, low) + special.gammaincc(m, high)
        else:
            is_small_evidence = (self.alternative == "greater") == (own.power.sign > 0)
            p_value = (special.gammainc if is_small_evidence else special.gammaincc)(m, pivot)
        return all_ok(problem.size), 2 * pivot, p_value


def _equally_likely(x: Array) -> Array:
    """The other y with y·e^-y = x·e^-x. Critical values so paired make the test unbiased."""

    def signed_root(log_y: Array) -> Array:
        return np.sign(log_y) * np.sqrt(np.maximum(np.expm1(log_y) - log_y, 0))

    goal = -signed_root(np.log(x))
    return np.exp(solve_increasing(lambda log_y: signed_root(log_y) - goal, -np.log(x), 1.0))
