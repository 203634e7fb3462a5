"""A user's function as an estimator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from burrsim.inference.joining import join
from burrsim.inference.methods.base import Design, Estimator, Replicates
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, all_ok, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array, slices
from burrsim.plugins.calling import UserFunction
from burrsim.sampling.sample import Sample
from burrsim.settings import Section


@dataclass(frozen=True)
class Observed:
    """A life test as a user's estimator sees it. A batch has a first axis of replicates.

    At each `time`, in increasing order, `failed` units failed and `removed` were withdrawn alive.
    `grouped` units failed between `lower` and `upper`.
    """

    time: Array
    failed: Array
    removed: Array
    lower: Array
    upper: Array
    grouped: Array

    @classmethod
    def of(cls, sample: Sample, batched: bool) -> "Observed":
        log_time, failed, removed = sample.in_order()
        points = [np.exp(log_time), failed, removed]
        intervals = [np.exp(sample.log_lower), np.exp(sample.log_upper), sample.grouped]
        if batched:
            arrays = (np.broadcast_to(a, (len(a), sample.size)) for a in points + intervals)
            return cls(*(values.T.copy() for values in arrays))
        used = (failed + removed)[:, 0] > 0
        return cls(*(a[used, 0] for a in points), *(a[:, 0].copy() for a in intervals))

    @property
    def n(self) -> Any:
        """The number of units put on test."""
        return (self.failed + self.removed).sum(axis=-1) + self.grouped.sum(axis=-1)

    @property
    def failure_times(self) -> Array:
        """Of one sample, in increasing order."""
        return np.repeat(self.time, self.failed.astype(int))

    @property
    def censoring_times(self) -> Array:
        """Of one sample, with an entry for each unit."""
        return np.repeat(self.time, self.removed.astype(int))


@dataclass(frozen=True)
class UserEstimator(Estimator):
    function: UserFunction
    batched: bool

    @classmethod
    def read(
        cls, function: Callable[..., Any], batched: bool, section: Section, design: Design
    ) -> Estimator:
        return cls(UserFunction.read(function, section, 1, "known", "rng"), batched)

    def batch_size(self, design: Design) -> int:
        return min(super().batch_size(design), 1_000) if self.batched else 1

    def cost(self, design: Design) -> float:
        return 0.1 * design.n if self.batched else 2_000

    def estimate_all(
        self, problem: Problem, targets: Sequence[Target], replicates: Replicates
    ) -> list[Estimate]:
        try:
            with np.errstate(all="ignore"):
                problem.shared(self, lambda: self._answers(problem, replicates))
            return super().estimate_all(problem, targets, replicates)
        except Exception as error:
            if problem.size == 1:
                status, message = (
                    flag(all_ok(1), True, Status.ERROR),
                    f"{type(error).__name__}: {error}",
                )
                failure = Estimate(status, np.array([np.nan]), messages=(message[:300],))
                return [failure] * len(targets)
        # Halve the batch until the exception is traced to the replicates that raise it.
        halves = [
            self.estimate_all(
                problem.take(half), targets, replace(replicates, numbers=replicates.numbers[half])
            )
            for half in slices(problem.size, (problem.size + 1) // 2)
        ]
        return [join(estimates) for estimates in zip(*halves, strict=True)]

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        return _estimate(problem.shared(self, dict), problem, target)

    def _answers(self, problem: Problem, replicates: Replicates) -> Mapping[str, Any]:
        def known() -> dict[str, Any]:
            shaped = problem.sample.each if self.batched else lambda value: np.ravel(value)[0]
            return {name: shaped(value) for name, value in problem.known.items()}

        answer = self.function(
            Observed.of(problem.sample, self.batched),
            known=known,
            rng=lambda: replicates.generator(replicates.numbers.start),
        )
        if isinstance(answer, Mapping):
            return answer
        if answer is not None and len(problem.unknown) > 1:
            raise TypeError(f"return a dict, as there are several unknowns: {problem.unknown}")
        return dict.fromkeys(problem.unknown, answer)


def _estimate(answers: Mapping[str, Any], problem: Problem, target: Target) -> Estimate:
    """The answer given for the target, or else the target at the parameters given."""

    def numbers(name: str) -> list[Any]:
        if name not in answers:
            raise LookupError(f"the estimator returned {list(answers)}, but no '{name}'")
        parts = answers[name] if isinstance(answers[name], tuple) else (answers[name],)
        if len(parts) not in (1, 2, 4):
            raise TypeError("an answer is a value, (value, se) or (value, se, lower, upper)")
        return [problem.sample.each(np.asarray(part, dtype=float)) for part in parts]

    if target.name in answers or target.kind == "parameter":
        value, *uncertainty = numbers(target.name)
    else:
        params = {**problem.known, **{name: numbers(name)[0] for name in problem.unknown}}
        value, uncertainty = problem.sample.each(target.value(problem.family, params)), []
    status = flag(all_ok(problem.size), np.isnan(value), Status.NO_ESTIMATE)
    return Estimate(status, value, *uncertainty)
