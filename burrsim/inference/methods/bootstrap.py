"""The parametric bootstrap of any estimator: redraw from its own fit, under the same design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from burrsim.inference.joining import join
from burrsim.inference.losses import Loss
from burrsim.inference.methods.base import Estimator, Interval, Replicates, Setup
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, flag
from burrsim.models.targets import Target, parameter_target
from burrsim.numerics.arrays import Array, slices, take_params


class _Resampled(NamedTuple):
    """What the resamples of each replicate gave for one target. Ends are along a first axis."""

    count: Array
    mean: Array
    sd: Array
    ends: Array
    studentized_count: Array
    studentized_ends: Array


@dataclass(frozen=True, eq=False)
class Bootstrap(Estimator):
    """`estimator` gives the estimates, and `bare` is the same without an interval of its own."""

    estimator: Estimator
    bare: Estimator
    setup: Setup
    interval: Interval | None
    resamples: int
    corrects_bias: bool
    level: float

    @property
    def own_loss(self) -> Loss:
        return self.estimator.own_loss

    def batch_size(self, setup: Setup) -> int:
        """About a fifth of a second's work, whatever the interval, so that a list shares it."""
        return int(np.clip(2e5 / self.cost(setup), 1, 200))

    def cost(self, setup: Setup) -> float:
        drawing = 0.1 if self._is_condensed else 0.015 * setup.n
        return self.resamples * (self.bare.cost(setup) + drawing)

    def shared_cost(self, setup: Setup) -> tuple[object, float]:
        return (self.bare, self.resamples, self.level), self.cost(setup)

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        return self.estimator.estimate(problem, target)

    def estimate_all(
        self, problem: Problem, targets: Sequence[Target], replicates: Replicates
    ) -> list[Estimate]:
        estimates = self.estimator.estimate_all(problem, targets, replicates)
        key = (self.bare, self.resamples, self.level, tuple(targets))
        with np.errstate(all="ignore"):
            status, resampled = problem.shared(
                key, lambda: self._resample(problem, targets, estimates, replicates)
            )
            return [
                self._finished(*pair, status).settled()
                for pair in zip(estimates, resampled, strict=True)
            ]

    @property
    def _is_condensed(self) -> bool:
        pivot = self.setup.conjugate
        uses_pivot = self.setup.has_pivot and self.bare.uses_only_the_likelihood
        return bool(uses_pivot and pivot and pivot.powers_survival)

    def _resample(
        self,
        problem: Problem,
        targets: Sequence[Target],
        estimates: list[Estimate],
        replicates: Replicates,
    ) -> tuple[Array, list[_Resampled]]:
        """Also the status of the fit that is redrawn from."""
        model = problem.model
        parameters = [parameter_target(name, model) for name in model.unknown]
        fitted = self.bare.estimate_all(problem, parameters, replicates)
        params = {
            **problem.known,
            **{t.name: e.value for t, e in zip(parameters, fitted, strict=True)},
        }
        status = np.max([estimate.status for estimate in fitted], axis=0)
        for name in model.unknown:
            domain, value = model.domains[name], params[name]
            is_inside = (domain.low < value) & (value < domain.high)
            is_inside |= domain.closed & ((value == domain.low) | (value == domain.high))
            status = flag(status, ~is_inside, Status.OUTSIDE_SUPPORT)

        found = [
            _Resampled(
                *(np.full((*rows, problem.size), np.nan) for rows in ((), (), (), (2,), (), (2,)))
            )
            for _ in targets
        ]
        usable, at_once = np.flatnonzero(status == Status.OK), self.bare.batch_size(self.setup)
        for index in (usable[chunk] for chunk in slices(len(usable), at_once // self.resamples)):
            first = replicates.numbers[index[0]]
            again = self._again(
                problem,
                params,
                np.repeat(index, self.resamples),
                targets,
                replace(replicates, numbers=range(first, first + 1)),
            )
            for whole, own, theirs in zip(found, estimates, again, strict=True):
                for field, values in zip(
                    whole, self._summarized(own.value[index], theirs), strict=True
                ):
                    field[..., index] = values
        return status, found

    def _again(
        self,
        problem: Problem,
        params: dict[str, Array],
        source: Array,
        targets: Sequence[Target],
        of: Replicates,
    ) -> list[Estimate]:
        """The estimates from a new sample for each entry of `source`, which names a replicate."""
        model, design, batches = problem.model, self.setup.design, []
        assert design is not None
        for chunk in slices(len(source), self.bare.batch_size(self.setup)):
            theirs = take_params(params, source[chunk])
            inner = of.within(f"resamples from {chunk.start}", chunk.stop - chunk.start)
            samples = design.draw(model, theirs, inner.streams, self._is_condensed).samples
            again = Problem(model, {name: theirs[name] for name in problem.known}, samples)
            batches.append(self.bare.estimate_all(again, targets, inner))
            again.release()
        return [join(own) for own in zip(*batches, strict=True)]

    def _summarized(self, original: Array, again: Estimate) -> _Resampled:
        values, original = again.value.reshape(-1, self.resamples), original[:, None]
        studentized = (values - original) / (
            np.nan if again.se is None else again.se.reshape(values.shape)
        )
        has_value = ~np.isnan(values)
        count = has_value.sum(axis=1)
        mean = values.sum(axis=1, where=has_value) / count
        sd = np.sqrt(((values - mean[:, None]) ** 2).sum(axis=1, where=has_value) / (count - 1))
        return _Resampled(count, mean, sd, self._ends(values)[1], *self._ends(studentized))

    def _ends(self, values: Array) -> tuple[Array, Array]:
        """Of B values, the (B + 1)p-th smallest is the p-quantile, with a line between two."""
        count, ordered = (~np.isnan(values)).sum(axis=1), np.sort(values, axis=1)
        tails = np.array([[1 - self.level], [1 + self.level]]) / 2
        rank = np.clip(np.round((count + 1) * tails - 1, 9), 0, np.maximum(count - 1, 0))
        below, above = (
            ordered[np.arange(len(values)), side(rank).astype(int)] for side in (np.floor, np.ceil)
        )
        return count, np.where(above == below, below, below + rank % 1 * (above - below))

    def _finished(self, estimate: Estimate, again: _Resampled, of_fit: Array) -> Estimate:
        kind = self.interval.kind if self.interval else None
        count = again.studentized_count if kind == "bootstrap_t" else again.count
        status = flag(estimate.status, of_fit != Status.OK, of_fit)
        result = replace(estimate, failed_resamples=self.resamples - count)

        def unless_few(count: Array, fewest: float = 2) -> Array:
            return flag(status, count < max(self.resamples / 2, fewest), Status.TOO_FEW_RESAMPLES)

        if self.corrects_bias:
            result = replace(
                result, value=2 * estimate.value - again.mean, status=unless_few(again.count)
            )
        if kind is None:
            return result
        if kind == "bootstrap_normal":
            margin = ndtri((1 + self.level) / 2) * again.sd
            ends, of_interval = [result.value - margin, result.value + margin], unless_few(count)
        else:
            ends, of_interval = list(again.ends), unless_few(count, fewest_resamples(self.level))
        if kind == "bootstrap_t":
            ends = list(
                estimate.value
                - again.studentized_ends[::-1] * (np.nan if estimate.se is None else estimate.se)
            )
        else:
            result = replace(result, se=again.sd)
        return replace(result, lower=ends[0], upper=ends[1], interval_status=of_interval)


def fewest_resamples(level: float) -> int:
    """With fewer, even the extremes lie inside the interval."""
    return int(np.ceil(2 / (1 - level) - 1 - 1e-9))
