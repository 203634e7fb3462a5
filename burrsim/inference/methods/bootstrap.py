"""The parametric bootstrap of any estimator: redraw from its own fit, under the same design."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from burrsim.inference.confidence import wald
from burrsim.inference.losses import Loss
from burrsim.inference.methods.base import Estimator, Interval, Replicates, Setup
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, flag
from burrsim.models.targets import Target, parameter_target
from burrsim.numerics.arrays import Array, Params, slices, take_params
from burrsim.sampling.streams import Streams

# They decide which random numbers a resample gets, so they must never change.
_UNITS_AT_ONCE, _SAMPLES_AT_ONCE = 200_000, 10_000


class _Spread(NamedTuple):
    """Of each replicate's resamples, without those that gave no number."""

    counted: Array
    mean: Array
    sd: Array
    ends: Array  # the lower and the upper quantile, along a first axis

    @classmethod
    def of(cls, values: Array, level: float) -> "_Spread":
        """Of B values, the (B + 1)p-th smallest is the p-quantile, with a line between two."""
        exists = ~np.isnan(values)
        count, ordered = exists.sum(axis=1), np.sort(values, axis=1)
        mean = values.sum(axis=1, where=exists) / count
        variance = ((values - mean[:, None]) ** 2).sum(axis=1, where=exists) / (count - 1)
        tails = np.array([[1 - level], [1 + level]]) / 2
        rank = np.clip(np.round((count + 1) * tails - 1, 9), 0, np.maximum(count - 1, 0))
        rows = np.arange(len(values))
        below, above = (ordered[rows, side(rank).astype(int)] for side in (np.floor, np.ceil))
        ends = np.where(above == below, below, below + rank % 1 * (above - below))
        return cls(count, mean, np.sqrt(variance), ends)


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
        return (self.bare, self.resamples), self.cost(setup)

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        return self.estimator.estimate(problem, target)

    def estimate_all(
        self, problem: Problem, targets: Sequence[Target], replicates: Replicates
    ) -> list[Estimate]:
        estimates = self.estimator.estimate_all(problem, targets, replicates)
        with np.errstate(all="ignore"):
            of_fit, resampled = problem.shared(
                (self.bare, self.resamples, tuple(targets)),
                lambda: self._resample(problem, targets, replicates),
            )
            return [
                self._finished(estimate, values, errors, of_fit).settled()
                for estimate, (values, errors) in zip(estimates, resampled, strict=True)
            ]

    @property
    def _is_condensed(self) -> bool:
        pivot = self.setup.conjugate
        uses_pivot = self.setup.has_pivot and self.bare.uses_only_the_likelihood
        return bool(uses_pivot and pivot and pivot.powers_survival)

    def _resample(
        self, problem: Problem, targets: Sequence[Target], replicates: Replicates
    ) -> tuple[Array, Array]:
        """The fit's status, and an array by target, estimate or error, replicate and resample."""
        params, status = self._fitted(problem, replicates)
        found = np.full((len(targets), 2, problem.size * self.resamples), np.nan)
        for places, again, theirs in self._redrawn(problem, params, status, replicates):
            estimates = self.bare.estimate_all(again, targets, theirs)
            for own, estimate in zip(found, estimates, strict=True):
                own[0, places] = estimate.value
                own[1, places] = np.nan if estimate.se is None else estimate.se
            again.release()
        return status, found.reshape(len(targets), 2, problem.size, self.resamples)

    def _fitted(self, problem: Problem, replicates: Replicates) -> tuple[Params, Array]:
        model, params = problem.model, dict(problem.known)
        parameters = [parameter_target(name, model) for name in model.unknown]
        fitted = self.bare.estimate_all(problem, parameters, replicates)
        status = np.max([estimate.status for estimate in fitted], axis=0)
        for name, estimate in zip(model.unknown, fitted, strict=True):
            params[name] = value = estimate.value
            status = flag(status, ~model.domains[name].holds(value), Status.OUTSIDE_SUPPORT)
        return params, status

    def _redrawn(
        self, problem: Problem, params: Params, status: Array, replicates: Replicates
    ) -> Iterator[tuple[Array, Problem, Replicates]]:
        """Batches of resamples, each with its places among all those of the problem.

        Resamples are numbered through the whole study, and drawn in runs whose length depends on n
        alone. So every estimator redraws from the same random numbers, however it is batched.
        """
        model, design, is_fitted = problem.model, self.setup.design, status == Status.OK
        assert design is not None
        length = int(np.clip(_UNITS_AT_ONCE // self.setup.n, 1, _SAMPLES_AT_ONCE))
        first, stand_in = replicates.numbers.start * self.resamples, is_fitted.argmax()
        for start in range(first - first % length, first + problem.size * self.resamples, length):
            places = np.arange(start - first, start - first + length)
            source = places // self.resamples
            is_wanted = (source >= 0) & (source < problem.size)
            is_wanted &= is_fitted.take(source, mode="clip")
            if not (wanted := np.flatnonzero(is_wanted)).size:
                continue
            theirs = take_params(params, np.where(is_wanted, source, stand_in))
            streams = Streams(f"{replicates.streams.key} resamples {start}", range(length))
            samples = design.draw(model, theirs, streams, self._is_condensed).samples
            run = Problem(model, {name: theirs[name] for name in problem.known}, samples, theirs)
            for part in slices(len(wanted), self.bare.batch_size(self.setup)):
                index = wanted[part]
                numbers = range(index[0], index[0] + len(index))
                yield places[index], run.take(index), Replicates(numbers, streams, replicates.label)

    def _finished(
        self, estimate: Estimate, values: Array, errors: Array, of_fit: Array
    ) -> Estimate:
        kind, status = self.interval and self.interval.kind, estimate.status
        status = flag(status, of_fit != Status.OK, of_fit)

        def unless_few(spread: _Spread, fewest: int = 2) -> Array:
            is_few = spread.counted < max(self.resamples / 2, fewest)
            return flag(status, is_few, Status.TOO_FEW_RESAMPLES)

        spread, result = _Spread.of(values, self.level), estimate
        if self.corrects_bias:
            corrected = 2 * estimate.value - spread.mean
            result = replace(result, value=corrected, status=unless_few(spread))
        if kind == "bootstrap_t":
            spread = _Spread.of((values - estimate.value[:, None]) / errors, self.level)
        # Where there is no fit, nothing was drawn that could fail.
        failed = np.where(of_fit == Status.OK, self.resamples - spread.counted, np.nan)
        result = replace(result, failed_resamples=failed)
        if kind is None:
            return result

        se, ends, fewest = spread.sd, spread.ends, fewest_resamples(self.level)
        if kind == "bootstrap_t":
            se = np.full_like(se, np.nan) if estimate.se is None else estimate.se
            ends = estimate.value - ends[::-1] * se
        elif kind == "bootstrap_normal":
            ends, fewest = np.array(wald(result.value, se, self.level)), 2
        of_interval = unless_few(spread, fewest)
        return replace(result, se=se, lower=ends[0], upper=ends[1], interval_status=of_interval)


def fewest_resamples(level: float) -> int:
    """With fewer, even the extremes lie inside the interval."""
    return int(np.ceil(2 / (1 - level) - 1 - 1e-9))
