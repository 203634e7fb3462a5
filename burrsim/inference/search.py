"""Maximizing any criterion of a problem, globally, and what a failure means."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from burrsim.formulas.calculus import derivative, taylor
from burrsim.formulas.expression import Expr
from burrsim.inference.fit import Fit
from burrsim.inference.problem import Problem
from burrsim.inference.rates import Reduced, reduced
from burrsim.inference.starts import best_start, roles_of
from burrsim.inference.status import Status, all_ok, flag
from burrsim.models.chart import Chart, coordinate
from burrsim.numerics.arrays import CACHED_ELEMENTS, Array
from burrsim.numerics.matrices import eigen, finite_or_identity, inverse
from burrsim.numerics.newton import Maximum, best_of, maximize
from burrsim.numerics.objectives import Objective, Taylor
from burrsim.numerics.quadrature import without_nan
from burrsim.sampling.sample import Sample

# A larger sample is first searched through this many of its points.
_THINNED_POINTS = 5_000
# How far from a peak, along one coordinate, others are looked for.
_PROBES = np.array([1.0, 2.5, 5.0])
_DISPLACEMENT = 1.5


def screen(problem: Problem) -> Array:
    """The statuses of the samples from which no criterion can estimate."""
    model, status = (
        problem.model,
        flag(all_ok(problem.size), problem.sample.failures == 0, Status.NO_FAILURES),
    )
    families = [group.family for group in model.groups.values()]
    for (label, sample), family in zip(problem.samples.items(), families, strict=True):
        if len(families) > 1 and model.own_unknowns(family, families):
            status = flag(status, sample.failures == 0, Status.EMPTY_GROUP)
        if not np.isfinite(sample.log_time.sum()):
            status = flag(status, ~np.isfinite(sample.log_time).all(axis=0), Status.OVERFLOW)
        status = flag(status, outside_support(problem, label), Status.OUTSIDE_SUPPORT)
    causes = list(next(iter(model.groups.values())).causes.values())
    for j in (j for j, cause in enumerate(causes) if model.own_unknowns(cause, causes)):
        seen = sum(
            s.each((s.failed * (s.component == j)).sum(axis=0)) for s in problem.samples.values()
        )
        status = flag(status, seen == 0, Status.EMPTY_CAUSE)
    return status


def outside_support(problem: Problem, label: str) -> Any:
    sample, (low, high) = problem.samples[label], problem.model.groups[label].family.support
    too_early = low > 0 and sample.first_dead <= np.log(low)
    return too_early | (high < np.inf and sample.last_alive >= np.log(high))


@dataclass(frozen=True)
class Search:
    """For the peaks of a formula in a chart's coordinates. Its rates are solved for, not sought."""

    problem: Problem
    formula: Expr
    chart: Chart
    is_rough: bool = False

    @property
    def reduced(self) -> Reduced:
        return reduced(self.formula, self.chart.coordinates)

    @property
    def objective(self) -> Objective:
        return self.problem.objective(self.reduced.profile, self.reduced.outer)

    def peaks(
        self, wanted: Array, is_unimodal: bool = False, first: Array | None = None
    ) -> list[Maximum]:
        """Where each climb ended. That and the `first` start are in the outer coordinates."""
        if not self.reduced.outer:
            value = self.problem.each(self.problem.bind([self.reduced.profile], ())()[0])
            nowhere, has_peak = np.empty((0, self.problem.size)), wanted & np.isfinite(value)
            return [Maximum(nowhere, value, nowhere[None][:0], has_peak, wanted & ~has_peak)]
        first = self.start() if first is None else first
        found = [self.climb(wanted, first)]
        lost = wanted & ~found[0].converged
        if is_unimodal and not lost.any():
            return found
        among = lost if is_unimodal else wanted
        starts = [np.where(among, start, np.nan) for start in self._further_starts(first, found[0])]
        return found + self._climb_all([start for start in starts if not np.isnan(start[0]).all()])

    def _climb_all(self, starts: list[Array]) -> list[Maximum]:
        """In a small batch they are climbed as one, since overhead is most of a step's cost."""
        size, count = self.problem.size, len(starts)
        if count < 2 or size * self.problem.sample.points > CACHED_ELEMENTS // 2:
            return [self.climb(np.isfinite(start[0]), start) for start in starts]
        copies = self.objective.take(np.tile(np.arange(size), count))
        found = maximize(
            copies, np.hstack(starts), np.tile(self.problem.sample.failures, count), self.is_rough
        )
        return [
            Maximum(*parts)
            for parts in zip(
                *(np.split(v, count, axis=-1) for v in vars(found).values()), strict=True
            )
        ]

    def outer(self, point: Array) -> Array:
        return point[[self.chart.coordinates.index(name) for name in self.reduced.outer]]

    def start(self) -> Array:
        return best_start(self.problem, self.chart, self.objective, self.reduced.outer)

    def climb(self, wanted: Array, start: Array) -> Maximum:
        problem, start = self.problem, np.where(wanted, start, np.nan)
        if any(map(_is_thinnable, problem.samples.values())):
            thin = problem.shared("thinned", lambda: problem.with_samples(_thinned))
            rough = replace(self, problem=thin).climb(wanted, start)
            start = np.where(rough.converged | rough.flat, rough.point, start)
        return maximize(self.objective, start, problem.sample.failures, self.is_rough)

    def completed(self, point: Array, covariance: Any = np.nan) -> tuple[Array, Array]:
        """A peak in all the coordinates, and the inverse of minus the Hessian there.

        `covariance` is that of the outer ones, and serves if no derivatives are known.
        """
        rates, outer, each = self.reduced.rates, self.reduced.outer, self.problem.each
        exact = taylor(self.reduced.profile, outer) if outer else ()
        outputs = [*(rate.best for rate in rates), *(1 / (r.count * r.power**2) for r in rates)]
        if exact is not None:
            outputs += [derivative(rate.best, name) for rate in rates for name in outer]
        program = self.problem.bind([*outputs, *(exact or ())], outer)
        values, count, size = program(*point), len(rates), self.problem.size
        inner = np.array([each(value) for value in values[: len(outputs)]]).reshape(-1, size)
        slopes = inner[2 * count :].reshape(-1, len(outer) or 1, size)
        if exact:
            covariance = inverse(-Taylor.of(values[len(outputs) :], point.shape).hessian)
        elif outer and rates:
            steps = 1e-5 * np.eye(len(outer))[..., None]
            ends = [[program(*(point + s * step))[:count] for step in steps] for s in (1, -1)]
            slopes = (np.array(ends[0]) - ends[1]).swapaxes(0, 1) / 2e-5
        names = [*outer, *(rate.coordinate for rate in rates)]
        whole = np.zeros((len(names), len(names), size))
        if split := len(outer):
            whole[:split, :split] = covariance
            covariance = whole[:split, :split]
        if outer and rates:
            whole[split:, :split] = shared = np.einsum("ikb,kjb->ijb", slopes, covariance)
            whole[:split, split:] = shared.swapaxes(0, 1)
            whole[split:, split:] = np.einsum("ikb,jkb->ijb", shared, slopes)
        for i, variance in enumerate(inner[count : 2 * count], start=split):
            whole[i, i] += variance
        point = np.vstack([point, inner[:count]])
        if names == list(self.chart.coordinates):
            return point, whole
        order = [names.index(name) for name in self.chart.coordinates]
        return point[order], whole[np.ix_(order, order)]

    def fit(self, peaks: Sequence[Maximum], status: Array, absent: Status) -> Fit:
        """`absent` is the status of the replicates that have no finite maximum."""
        best, problem = reduce(best_of, peaks), self.problem
        point, covariance = self.completed(best.point, best.covariance)
        # Beside a level ridge there is a little curvature along it, which the last step takes away.
        outer = [self.chart.coordinates.index(name) for name in self.reduced.outer]
        if len(outer) > 1:
            change = np.einsum("iib->ib", covariance)[outer] / np.einsum("iib->ib", best.covariance)
            is_level = best.converged & ~(np.abs(change - 1) < 0.25).all(axis=0)
            best = replace(best, converged=best.converged & ~is_level, flat=best.flat | is_level)
        if not (best.converged | (status != Status.OK)).all():
            for count in problem.bind([r.count for r in self.reduced.rates], self.reduced.outer)(
                *best.point
            ):
                status = flag(status, count <= 0, absent)  # that rate is best at 0
            if len(problem.unknown) > 1:
                lacking = np.all([one.lacks_spread for one in problem.samples.values()], axis=0)
                status = flag(
                    status,
                    ~best.converged & lacking & (problem.sample.failures > 0),
                    Status.NO_SPREAD,
                )
                has_empty = np.any([one.failures == 0 for one in problem.samples.values()], axis=0)
                status = flag(status, ~best.converged & has_empty, Status.EMPTY_GROUP)
            status = flag(flag(status, best.flat, absent), ~best.converged, Status.NOT_CONVERGED)
        rivals = []
        for peak in peaks if len(peaks) > 1 else ():
            is_other = peak.converged & (
                np.abs(peak.point - best.point).max(axis=0, initial=0) > 1e-3
            )
            if is_other.any():
                rivals.append(np.where(is_other, self.completed(peak.point)[0], np.nan))
        height = np.where(best.converged | best.flat, best.value, np.nan)
        return Fit(
            problem,
            point,
            covariance,
            status,
            self.chart,
            height,
            tuple(rivals),
        )

    def _further_starts(self, first: Array, peak: Maximum) -> Iterator[Array]:
        centre = np.where(peak.converged, peak.point, first)
        ridges = eigen(finite_or_identity(peak.covariance)[1])[1].swapaxes(0, 1)
        # So few unknowns seldom have a second peak, and a look around is enough to show one.
        if len(first) == 1 or (len(self.problem.unknown) == 2 and not self.chart.folds):
            ways = [ridges[-1], *(np.eye(2)[..., None] if len(first) > 1 else ())]
            yield from (
                self._beyond_a_valley(centre, peak, side * way) for way in ways for side in (-1, 1)
            )
            return
        moves = roles_of(self.problem.model).of_time
        scales = [coordinate(name) for name, power in moves.items() if power]
        for name, axis in zip(self.reduced.outer, np.eye(len(first))[..., None], strict=True):
            if name not in scales:
                yield from (first + side * _DISPLACEMENT * axis for side in (-1, 1))
        # A second peak often lies further along the ridge of the first.
        ridge = np.where(peak.converged, 2 * _DISPLACEMENT * ridges[-1], np.nan)
        yield from (centre + side * ridge for side in (-1, 1))

    def _beyond_a_valley(self, centre: Array, peak: Maximum, way: Array) -> Array:
        """The highest probe along a ray at which the objective has risen again. NaN if none has."""
        objective, distances = self.objective, _PROBES[: 4 - len(centre)]
        heights = without_nan(
            np.array([peak.value, *(objective(centre + d * way) for d in distances)])
        )
        has_risen = np.diff(heights, axis=0) > (0.05 if self.is_rough else 1e-9)
        has_risen[0] |= ~(peak.converged | peak.flat) | (peak.value == -np.inf)
        if not has_risen.any():
            return np.full_like(centre, np.nan)
        highest = np.where(has_risen, heights[1:], -np.inf).argmax(axis=0)
        return np.where(has_risen.any(axis=0), centre + distances[highest] * way, np.nan)


def _is_thinnable(sample: Sample) -> bool:
    is_plain = sample.component is None and not sample.covariates
    return is_plain and len(sample.log_time) > 4 * _THINNED_POINTS


def _thinned(sample: Sample) -> Sample:
    """A few points that carry the weights of those around them."""
    if not _is_thinnable(sample):
        return sample
    time, failed, removed = sample.in_order()
    edges = np.linspace(0, len(time), _THINNED_POINTS, endpoint=False).astype(int)
    middle = (edges + np.append(edges[1:], len(time))) // 2
    failed, removed = (np.add.reduceat(weights, edges) for weights in (failed, removed))
    return replace(sample, log_time=time[middle], failed=failed, removed=removed)
