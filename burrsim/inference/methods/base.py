"""What an estimator is, and what it is told about the samples that it will meet."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from burrsim.families.base import LogFamily, PowerFamily
from burrsim.inference.losses import Loss, Squared
from burrsim.inference.model import Model
from burrsim.inference.problem import Problem
from burrsim.inference.search import Fit
from burrsim.inference.status import Estimate, Status, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.settings import FRACTION, Section


@dataclass(frozen=True)
class Design:
    """What is known before any sample is seen, which is enough to refuse a method."""

    model: Model
    targets: Sequence[Target]
    n: int
    has_intervals: bool
    # The number of failures, if it is fixed and units are withdrawn only at failures.
    pivotal_failures: int | None
    level: float = 0.95
    true_family: LogFamily | None = None  # unknown for real data

    @property
    def is_conjugate(self) -> bool:
        """Whether the likelihood is always θ^m exp(-θS)."""
        family = self.model.family
        if not (isinstance(family, PowerFamily) and self.model.estimates_only_a_rate):
            return False
        return not self.has_intervals if family.powers_survival else self.pivotal_failures == self.n

    @property
    def has_pivot(self) -> bool:
        return self.is_conjugate and self.pivotal_failures is not None

    def require_pivot(self, section: Section, key: str, what: str) -> None:
        if not self.has_pivot:
            section.refuse(
                key,
                f"{what} needs a gamma pivot: burr12 with `estimate: [k]` and a fixed number of "
                "failures (complete, type2 or progressive), or burr10 with `estimate: [alpha]` "
                "and a complete sample.",
            )

    def require_targets(self, section: Section, what: str, *kinds: str) -> None:
        for target in self.targets:
            if target.kind not in kinds:
                section.refuse("method", f"{what} cannot estimate the target '{target.name}'.")

    def read_interval(self, section: Section, *accepted: str) -> "Interval | None":
        kind = section.choice("interval", ["none", *accepted], "none")
        level = section.number("level", FRACTION, self.level)
        if kind == "exact":
            self.require_pivot(section, "interval", "an exact interval")
        if kind == "log_wald" and {t.name for t in self.targets} & {
            *self.model.family.real_parameters
        }:
            section.refuse("interval", "log_wald needs positive targets. Use wald or profile.")
        return None if kind in ("none", "") else Interval(kind, level)


@dataclass(frozen=True)
class Interval:
    kind: str
    level: float


@dataclass(frozen=True)
class Replicates:
    """Which replicates a problem holds, for a method that wants random numbers of its own."""

    numbers: range
    generator: Callable[[int], np.random.Generator]


class Estimator(ABC):
    # Whether it sees a conjugate sample only through (m, S), which makes its risk one integral.
    uses_only_the_likelihood: ClassVar[bool] = False

    @property
    def own_loss(self) -> Loss:
        return Squared()

    def targets(self, design: Design) -> Sequence[Target]:
        return design.targets

    def batch_size(self, design: Design) -> int:
        """How many replicates to estimate at a time, for the cache's sake or memory's."""
        return 20_000 if design.is_conjugate else int(np.clip(50_000 // design.n, 1, 2_000))

    @abstractmethod
    def cost(self, design: Design) -> float:
        """Roughly the microseconds that a replicate takes. It only shapes how work is divided."""

    def estimate_all(
        self, problem: Problem, targets: Sequence[Target], replicates: Replicates
    ) -> list[Estimate]:
        with np.errstate(all="ignore"):
            return [self.estimate(problem, target).settled() for target in targets]

    @abstractmethod
    def estimate(self, problem: Problem, target: Target) -> Estimate: ...


EstimatorReader: TypeAlias = Callable[[Section, Design], Estimator]


def plug_in(fit: Fit, target: Target) -> Estimate:
    """The target at the fitted parameters."""
    value = fit.problem.sample.each(target.value(fit.problem.family, fit.params))
    return Estimate(flag_infinite(fit.status, target, value), value)


def flag_infinite(status: Array, target: Target, value: Array) -> Array:
    """A fitted distribution may have no mean."""
    return flag(status, target.kind == "mean" and np.isinf(value), Status.INFINITE_TARGET)
