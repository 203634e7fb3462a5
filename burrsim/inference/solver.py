"""A way of solving some problems, which declines those that it was not written for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from burrsim.frozen import Frozen
from burrsim.inference.likelihood import Layout
from burrsim.inference.problem import Problem
from burrsim.models.model import Model

F = TypeVar("F")
C = TypeVar("C")


class Outline(NamedTuple):
    """What is known of a problem before any sample is seen."""

    model: Model
    layouts: Frozen[str, Layout]
    points: int  # about how many rows a sample has, over all the groups
    survivors: int = 0

    @classmethod
    def of(cls, problem: Problem) -> "Outline":
        return cls(problem.model, problem.layouts, sum(s.points for s in problem.samples.values()))

    @property
    def layout(self) -> Layout:
        return next(iter(self.layouts.values()))


@dataclass(frozen=True)
class Solver(Generic[F, C]):
    applies: Callable[..., bool]
    solve: F
    # From what `applies` takes: the microseconds that a replicate takes, as measured on one core.
    cost: Callable[..., C]
    revision: int = 1  # raised by each correction that changes its results


def first_to_apply(solvers: Sequence[Solver[F, C]], *what: object) -> Solver[F, C]:
    return next(solver for solver in solvers if solver.applies(*what))
