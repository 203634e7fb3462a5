"""Estimators that maximize a criterion other than the likelihood."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.families.numerical import HAZARD, T
from burrsim.formulas.expression import ABOVE_ZERO, Expr, add, symbol
from burrsim.formulas.functions import exp, gap
from burrsim.inference.fit import Fit
from burrsim.inference.likelihood import Rows
from burrsim.inference.methods.base import Estimator, Setup, plug_in
from burrsim.inference.mle import maximum_likelihood, mle_cost, search_cost
from burrsim.inference.problem import Problem
from burrsim.inference.screening import screen
from burrsim.inference.search import Search
from burrsim.inference.status import Estimate, Status, flag
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array, masked_sum, rows_in_use
from burrsim.sampling.sample import Sample
from burrsim.settings import Section

# In standard deviations of the log times. The midpoint rule is then right to about nine digits.
_NARROW = 1e-4
_UNIT = symbol("log unit of time")


def _lacking(setup: Setup) -> str:
    """What none of these can do without, if the data lack it."""
    is_plain = not any(own.truncated or own.covariates for own in setup.layouts.values())
    if is_plain and not (setup.has_intervals or setup.model.family.components):
        return ""
    return "exact failure times from one population in each group, with no truncation"


class Extremum(Estimator):
    """Its search starts from the MLE, where there is one."""

    gives_errors = False

    @classmethod
    def read(cls, section: Section, setup: Setup) -> Estimator:
        if needed := _lacking(setup):
            section.refuse("method", f"{section.get('method')} needs {needed}. Use mle or bayes.")
        setup.read_interval(section)
        return cls()

    @abstractmethod
    def criterion(self, problem: Problem) -> tuple[Problem, Expr]:
        """A formula with the curvature of a log-likelihood, and the problem that has its data."""

    def screen(self, problem: Problem) -> Array:
        return screen(problem)

    def revision(self, setup: Setup) -> int:
        return super().revision(setup) if setup.model.is_unimodal or setup.conjugate else 2

    def batch_size(self, setup: Setup) -> int:
        return int(np.clip(50_000 // setup.n, 1, 2_000 if len(setup.model.unknown) < 3 else 400))

    def cost(self, setup: Setup) -> float:
        outline, curvatures = setup.outline, setup.n * len(setup.model.unknown) ** 2
        return mle_cost(outline) + 2 * search_cost(outline) + 0.15 * curvatures

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        return plug_in(problem.shared(self, lambda: self.fit(problem)), target)

    def fit(self, problem: Problem) -> Fit:
        (own, formula), mle = self.criterion(problem), maximum_likelihood(problem)
        search, status = Search(own, problem.chart(formula), problem.chart), self.screen(problem)
        start = search.outer(mle.point)
        if len(start) and mle.status.any():
            start = np.where(mle.status, search.start(), start)
        # With two unknowns or fewer, other starts are tried only where that one leads nowhere.
        peaks = search.peaks(status == Status.OK, len(start) <= 2, start)
        fit = replace(search.fit(peaks, status, Status.NO_ESTIMATE), problem=problem)
        own.release()
        return fit


@dataclass(frozen=True)
class ProductOfSpacings(Extremum):
    """Π (F(x_i) - F(x_i-1)) over the failures and the last gap, times S at each censoring time.

    That is the likelihood of a sample in which each failure is known only to follow the one before.
    An empty spacing, or one so narrow that the difference would lose its digits, contributes the
    density at its midpoint instead.
    """

    def criterion(self, problem: Problem) -> tuple[Problem, Expr]:
        spaced = problem.with_samples(_spacings)
        return spaced, spaced.likelihood


def _spacings(sample: Sample) -> Sample:
    t, failed, removed = sample.in_order()
    if (size := sample.group_size) > 1:  # back to batches, whose first failures are the lifetimes
        removed = (failed + removed) / size - failed
    latest = np.maximum.accumulate(np.where(failed > 0, t, -np.inf), axis=0)
    previous = np.vstack([np.full_like(t[:1], -np.inf), latest[:-1]])
    is_wide = t - previous > _NARROW * sample.location_and_spread[1]
    wide = np.minimum(failed, is_wide)
    narrow, staying, spaced = (rows_in_use(weights) for weights in (failed - wide, removed, wide))
    last = np.where(np.isfinite(latest[-1:]), latest[-1:], t[-1:])
    points = np.vstack([np.where(is_wide, t, (t + previous) / 2)[narrow], t[staying], last])
    exact = (failed - wide)[narrow]
    survivors = np.vstack([removed[staying], np.isfinite(latest[-1:])])
    weights = np.vstack([exact, 0 * survivors]), np.vstack([0 * exact, survivors])
    intervals = previous[spaced], t[spaced], wide[spaced]
    return Sample(sample.size, points, *weights, *intervals).of_batches(size)


class OnPositions(Extremum):
    """A sum over the failures, of how far the model is from each one's plotting position."""

    @abstractmethod
    def columns(self, t: Array, failed: Array, on_test: Array) -> tuple[Array, Array]:
        """For failures in time order: the position of each, and its weight."""

    @abstractmethod
    def summand(self, family: LogFamily, position: Expr) -> Expr: ...

    def screen(self, problem: Problem) -> Array:
        """With fewer points than unknowns, many curves pass through them all."""
        too_few = problem.sample.failures < len(problem.unknown)
        return flag(super().screen(problem), too_few, Status.NO_SPREAD)

    def criterion(self, problem: Problem) -> tuple[Problem, Expr]:
        known, terms = dict(problem.known), []
        for label, sample in problem.samples.items():
            t, failed, removed = sample.in_order()
            on_test = np.cumsum((failed + removed)[::-1], axis=0)[::-1]
            position, weight = self.columns(t, failed, on_test)
            weight = np.where(failed > 0, failed * weight, 0)
            rows, family = Rows(label, "ordered"), problem.model.groups[label].family
            for name, column in {"time": t, "position": position, "weight": weight}.items():
                known[rows.column(name).name] = column[rows_in_use(failed)]
            known[f"{rows.column('time').name} at reference"] = sample.last_alive
            summand = self.summand(family, rows.column("position", ABOVE_ZERO))
            terms.append(rows.total("weight", rows.at(summand)))
        return replace(problem, known=known), add(terms)


def _survival_moment(failed: Array, on_test: Array, order: int) -> Array:
    """E S(X)^order. A failure among γ units multiplies it by γ / (γ + order). Ties share a mean."""
    left = on_test - failed + order
    if order == 1:
        return np.cumprod(left / (on_test + 1), axis=0) * (1 + (failed - 1) / 2 / left)
    middle = left + (failed - 1) / 2
    after_ties = np.cumprod(left * (left - 1) / ((on_test + 2) * (on_test + 1)), axis=0)
    return after_ties * middle * (middle - 1) / (left * (left - 1))


@dataclass(frozen=True)
class LeastSquares(OnPositions):
    """Σ (F(x_i) - E F(X_i))². In a complete sample E F(X_i) = i / (n + 1)."""

    def columns(self, t: Array, failed: Array, on_test: Array) -> tuple[Array, Array]:
        return _survival_moment(failed, on_test, 1), failed.sum(axis=0)

    def summand(self, family: LogFamily, position: Expr) -> Expr:
        return -((exp(family.survival) - position) ** 2)


class WeightedLeastSquares(LeastSquares):
    """Each term is divided by Var F(X_i), in a complete sample i(n - i + 1) / ((n + 1)²(n + 2))."""

    def columns(self, t: Array, failed: Array, on_test: Array) -> tuple[Array, Array]:
        mean = _survival_moment(failed, on_test, 1)
        return mean, 0.1 / (_survival_moment(failed, on_test, 2) - mean**2)


class CramerVonMises(LeastSquares):
    """Σ (F(x_i) - p_i)², where p_i halves the step of Kaplan and Meier's cdf: (2i - 1) / 2n."""

    def columns(self, t: Array, failed: Array, on_test: Array) -> tuple[Array, Array]:
        after = np.cumprod(1 - failed / np.maximum(on_test, 1e-300), axis=0)
        return (after + np.vstack([np.ones_like(after[:1]), after[:-1]])) / 2, failed.sum(axis=0)


class AndersonDarling(CramerVonMises):
    """-Σ [p_i log F(x_i) + (1 - p_i) log S(x_i)], which is n(A² + n) / 2 in a complete sample."""

    def summand(self, family: LogFamily, position: Expr) -> Expr:
        return (1 - position) * family.cdf + position * family.survival


@dataclass(frozen=True)
class Percentile(OnPositions):
    """Σ (x_i - Q(E F(X_i)))², where Q is the quantile function."""

    def criterion(self, problem: Problem) -> tuple[Problem, Expr]:
        own, formula = super().criterion(problem)
        return replace(own, known={**own.known, _UNIT.name: problem.sample.last_alive}), formula

    def columns(self, t: Array, failed: Array, on_test: Array) -> tuple[Array, Array]:
        return -np.log(_survival_moment(failed, on_test, 1)), failed.sum(axis=0)

    def summand(self, family: LogFamily, position: Expr) -> Expr:
        quantile = family.time.substituted({HAZARD.name: position})
        return -(gap(exp(T - _UNIT), exp(quantile - _UNIT)) ** 2)


@dataclass(frozen=True)
class Moments(Extremum):
    """Makes the first moments about 0 those of the sample, one for each of a group's unknowns."""

    @classmethod
    def read(cls, section: Section, setup: Setup) -> Estimator:
        model = setup.model
        families = [group.family for group in model.groups.values()]
        unshared = sum(len(model.own_unknowns(family, families)) for family in families)
        if not (setup.is_complete or _lacking(setup)):
            others = "mle, mps, percentile, least_squares or another that takes censoring"
            section.refuse("method", f"moments needs a complete sample. Use {others}.")
        elif unshared < len(model.unknown):
            section.refuse("method", "moments needs groups that share no unknown. Use mle or mps.")
        return super().read(section, setup)

    def criterion(self, problem: Problem) -> tuple[Problem, Expr]:
        known, terms = dict(problem.known), []
        for label, sample in problem.samples.items():
            family, top = problem.model.groups[label].family, sample.last_alive
            for order in range(1, len(family.survival.symbols & set(problem.unknown)) + 1):
                total = masked_sum(sample.failed, np.exp(order * (sample.log_time - top)))
                name = f"{label} moment {order}"
                known[name] = np.log(total / sample.failures) + order * top
                terms.append(-1e4 * (family.moment(order) - symbol(name)) ** 2)
        return replace(problem, known=known), add(terms)

    def fit(self, problem: Problem) -> Fit:
        (own, formula), chart, status = self.criterion(problem), problem.chart, self.screen(problem)
        search, mle = Search(own, chart(formula), chart), maximum_likelihood(problem)
        start = np.where(mle.status, search.start(), mle.point)
        left, peaks = status == Status.OK, []
        # The MLE may lack the moments, which larger or smaller parameters then have.
        for shift in (0.0, 1.0, -1.0, 2.5, -2.5):
            for axes in (1.0, *np.eye(len(start))[..., None]) if shift else (1.0,):
                peaks.append(peak := search.climb(left, start + shift * axes))
                left = left & ~(peak.converged & (peak.value > -1e-7))
        fit = search.fit(peaks, flag(status, left, Status.NO_ESTIMATE), Status.NO_ESTIMATE)
        own.release()
        return replace(fit, problem=problem)
