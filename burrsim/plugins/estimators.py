"""A user's function as an estimator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from burrsim.errors import InputError
from burrsim.inference.burr import is_burr_rate
from burrsim.inference.joining import join
from burrsim.inference.methods.base import Estimator, Replicates, Setup
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, all_ok, flag
from burrsim.models.targets import Target
from burrsim.numerics.arrays import slices
from burrsim.plugins.calling import UserFunction
from burrsim.plugins.observed import Context, Observed
from burrsim.settings import Section


class _OneForAll(InputError):
    """No sample is to blame for it, so it is not traced to any."""


@dataclass(frozen=True)
class UserEstimator(Estimator):
    function: UserFunction
    batched: bool
    setup: Setup = field(compare=False)

    @classmethod
    def read(
        cls, function: Callable[..., Any], batched: bool, section: Section, setup: Setup
    ) -> Estimator:
        return cls(UserFunction.read(function, section, 1, "known", "rng"), batched, setup)

    def batch_size(self, setup: Setup) -> int:
        """A batch's first replicate keys its generator, so these sizes must never change."""
        if not self.batched:
            return 1
        if setup.conjugate and is_burr_rate(setup.model):
            return 1_000
        return int(np.clip(50_000 // setup.n, 1, 1_000))

    def revision(self, setup: Setup) -> int:
        return 1

    def cost(self, setup: Setup) -> float:
        return 0.1 * setup.n if self.batched else 2_000

    def estimate_all(
        self, problem: Problem, targets: Sequence[Target], replicates: Replicates
    ) -> list[Estimate]:
        try:
            if self.batched or problem.size == 1:
                with np.errstate(all="ignore"):
                    problem.shared(self, lambda: self._answers(problem, replicates))
                return super().estimate_all(problem, targets, replicates)
        except _OneForAll:
            raise
        except Exception as error:
            if problem.size == 1:
                status = flag(all_ok(1), True, Status.ERROR)
                message = f"{type(error).__name__}: {error}"[:300]
                return [Estimate(status, np.array([np.nan]), messages=(message,))] * len(targets)
        # Halve the batch down to single samples, or until an exception is traced to its own.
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
            shaped = problem.each if self.batched else lambda value: np.ravel(value)[0]
            return {name: shaped(value) for name, value in problem.known.items()}

        answer = self.function(
            Observed.of(Context(problem, self.setup, replicates, self.batched)),
            known=known,
            rng=replicates.generator,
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
        is_lone = np.size(parts[0]) == 1 and parts[0] is not None and not np.isnan(parts[0])
        if is_lone and problem.size > 1:
            raise _OneForAll(
                f"a batched estimator returned one value of '{name}' for {problem.size} samples. "
                "Return an array with a value for each, as by summing along axis=-1."
            )
        return [problem.each(np.asarray(part, dtype=float)) for part in parts]

    if target.name in answers or target.kind == "parameter":
        value, *uncertainty = numbers(target.name)
    else:
        params = {**problem.known, **{name: numbers(name)[0] for name in problem.unknown}}
        value, uncertainty = problem.each(target.value(params)), []
    status = flag(all_ok(problem.size), np.isnan(value), Status.NO_ESTIMATE)
    return Estimate(status, value, *uncertainty)
