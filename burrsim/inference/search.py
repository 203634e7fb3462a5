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
from burrsim.inference.status import Status, flag
from burrsim.models.chart import Chart, coordinate
from burrsim.numerics.arrays import Array, stacked
from burrsim.numerics.matrices import diagonal, eigen, finite_or_identity, inverse, with_dependents
from burrsim.numerics.newton import Maximum, best_of, maximize
from burrsim.numerics.objectives import Objective, Taylor
from burrsim.numerics.quadrature import without_nan

# A sample four times as large is first searched through this many of its points.
_THINNED_POINTS = 5_000
# How far from a peak, along one coordinate, others are looked for.
_PROBES = np.array([1.0, 2.5, 5.0])
_DISPLACEMENT = 1.5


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
            value = self.problem.each(self._without_search()[0])
            nowhere, has_peak = np.empty((0, self.problem.size)), wanted & np.isfinite(value)
            return [Maximum(nowhere, value, nowhere[None][:0], has_peak, wanted & ~has_peak)]
        first = self.start() if first is None else first
        found = [self.climb(wanted, first)]
        lost = wanted & ~found[0].converged
        if is_unimodal and not lost.any():
            return found
        among = lost if is_unimodal else wanted
        starts = [np.where(among, start, np.nan) for start in self._further_starts(first, found[0])]
        starts = [start for start in starts if not np.isnan(start[0]).all()]
        return found + self._climb_all(starts, found[0])

    def _without_search(self) -> list[Any]:
        """If all the coordinates are rates: the height, then each one's best and its variance."""
        own = self.reduced
        outputs = own.profile, *(r.best for r in own.rates), *(r.variance for r in own.rates)
        return self.problem.shared(outputs, lambda: self.problem.bind(outputs, ())())

    def _climb_all(self, starts: list[Array], earlier: Maximum) -> list[Maximum]:
        """As one batch, since overhead is most of what the last few steps cost."""
        size, count = self.problem.size, len(starts)
        if count < 2 or self.problem.sample.points > _THINNED_POINTS:
            return [self.climb(np.isfinite(start[0]), start, earlier) for start in starts]
        source = np.tile(np.arange(size), count)
        terms = self.problem.sample.failures[source]
        found = maximize(
            self.objective.take(source),
            np.hstack(starts),
            terms,
            self.is_rough,
            earlier.take(source),
        )
        fields = (np.split(values, count, axis=-1) for values in vars(found).values())
        return [Maximum(*own) for own in zip(*fields, strict=True)]

    def outer(self, point: Array) -> Array:
        return point[[self.chart.coordinates.index(name) for name in self.reduced.outer]]

    def start(self) -> Array:
        return best_start(self.problem, self.chart, self.objective, self.reduced.outer)

    def climb(self, wanted: Array, start: Array, earlier: Maximum | None = None) -> Maximum:
        problem, start = self.problem, np.where(wanted, start, np.nan)
        if problem.sample.points > 4 * _THINNED_POINTS and (
            thin := problem.shared("thin", self._thinned)
        ):
            rough = replace(self, problem=thin).climb(wanted, start)
            start = np.where(rough.converged | rough.flat, rough.point, start)
        return maximize(self.objective, start, problem.sample.failures, self.is_rough, earlier)

    def _thinned(self) -> Problem | None:
        thin = self.problem.with_samples(lambda sample: sample.thinned(_THINNED_POINTS))
        return thin if 2 * thin.sample.points < self.problem.sample.points else None

    def completed(self, point: Array, covariance: Any = np.nan) -> tuple[Array, Array]:
        """A peak in all the coordinates, and the inverse of minus the Hessian there.

        `covariance` is that of the outer ones, and serves if no derivatives are known.
        """
        rates, outer, size = self.reduced.rates, self.reduced.outer, self.problem.size
        if not outer:
            best, variance = np.split(stacked(self._without_search()[1:], size), 2)
            return best, with_dependents(covariance, np.empty((len(rates), 0, size)), variance)
        exact = taylor(self.reduced.profile, outer)
        bests, variances = [r.best for r in rates], [r.variance for r in rates]
        drifts = [derivative(best, name) for best in bests for name in outer] if exact else []
        program = self.problem.bind([*bests, *variances, *drifts, *(exact or ())], outer)
        values = stacked(program(*point), size)
        best, variance, drift, expansion = np.split(
            values, np.cumsum([len(rates)] * 2 + [len(drifts)])
        )
        if len(expansion):
            covariance = inverse(-Taylor.of(list(expansion), point.shape).hessian)
        elif rates:
            steps = 1e-5 * np.eye(len(outer))[..., None]
            ahead, behind = (
                [stacked(program(*(point + s * h)), size) for h in steps] for s in (1, -1)
            )
            drift = np.subtract(ahead, behind).swapaxes(0, 1)[: len(rates)] / 2e-5
        whole = with_dependents(covariance, drift.reshape(len(rates), len(outer), size), variance)
        names = [*outer, *(rate.coordinate for rate in rates)]
        order = [names.index(name) for name in self.chart.coordinates]
        return np.vstack([point, best])[order], whole[np.ix_(order, order)]

    def fit(self, peaks: Sequence[Maximum], status: Array, absent: Status) -> Fit:
        """`absent` is the status of the replicates that have no finite maximum."""
        best = reduce(best_of, peaks)
        point, covariance = self.completed(best.point, best.covariance)
        # Beside a level ridge there is a little curvature along it, which the last step takes away.
        if len(best.point) > 1:
            change = self.outer(diagonal(covariance)) / diagonal(best.covariance)
            is_level = best.converged & ~(np.abs(change - 1) < 0.25).all(axis=0)
            best = replace(best, converged=best.converged & ~is_level, flat=best.flat | is_level)
        if not (best.converged | (status != Status.OK)).all():
            status = self._explained(best, status, absent)
        rivals = self._rivals(peaks, best) if len(peaks) > 1 else ()
        height = np.where(best.converged | best.flat, best.value, np.nan)
        return Fit(self.problem, point, covariance, status, self.chart, height, tuple(rivals))

    def _rivals(self, peaks: Sequence[Maximum], best: Maximum) -> Iterator[Array]:
        for peak in peaks:
            is_other = peak.converged & (abs(peak.point - best.point) > 1e-3).any(axis=0)
            if (index := np.flatnonzero(is_other)).size:
                some = replace(self, problem=self.problem.take(index))
                rival = np.full((len(self.chart.axes), len(is_other)), np.nan)
                rival[:, index] = some.completed(peak.point[:, index])[0]
                yield rival

    def _explained(self, best: Maximum, status: Array, absent: Status) -> Array:
        """With a reason for each search that did not converge."""
        problem, samples, lost = self.problem, self.problem.samples.values(), ~best.converged
        counts = problem.bind([rate.count for rate in self.reduced.rates], self.reduced.outer)
        for count in counts(*best.point):
            status = flag(status, count <= 0, absent)  # that rate is best at 0
        if len(problem.unknown) > 1:
            lacks_spread = np.all([one.lacks_spread for one in samples], axis=0)
            is_empty = np.array([one.failures == 0 for one in samples])
            status = flag(status, lost & lacks_spread & ~is_empty.all(axis=0), Status.NO_SPREAD)
            status = flag(status, lost & is_empty.any(axis=0), Status.EMPTY_GROUP)
        return flag(flag(status, best.flat, absent), lost, Status.NOT_CONVERGED)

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
        yield from self._near_edges(first)
        # A second peak often lies further along the ridge of the first.
        ridge = np.where(peak.converged, 2 * _DISPLACEMENT * ridges[-1], np.nan)
        yield from (centre + side * ridge for side in (-1, 1))

    def _near_edges(self, first: Array) -> Iterator[Array]:
        """A peak may lie on the way to a limit whose support starts or ends among the data."""
        sample, outer = self.problem.sample, self.reduced.outer
        for limit in self.problem.model.limits:
            if limit.edge and (edge := coordinate(limit.edge.parameter)) in outer:
                _, side, power = limit.edge
                ends = {coordinate(name): np.sign(end - 1) for name, end in limit.ends.items()}
                start = first + _DISPLACEMENT * np.array([[ends.get(name, 0)] for name in outer])
                bound = sample.first_dead if side > 0 else sample.last_alive
                start[outer.index(edge)] = power * (
                    bound + side * sample.location_and_spread[1] / 3
                )
                yield start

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
