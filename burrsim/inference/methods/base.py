"""What an estimator is, and what it is told about the samples that it will meet."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from burrsim.frozen import Frozen
from burrsim.inference.fit import Fit
from burrsim.inference.likelihood import Layout
from burrsim.inference.losses import Loss, Squared, read_loss
from burrsim.inference.mle import mle_cost, mle_revision
from burrsim.inference.pivot import Pivot, pivot_of
from burrsim.inference.problem import Problem
from burrsim.inference.solver import Outline
from burrsim.inference.status import Estimate, Status, flag
from burrsim.models.model import Model
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.sampling.design import Design, LifeTest
from burrsim.sampling.streams import Streams
from burrsim.settings import FRACTION, Section

BOOTSTRAP_INTERVALS = ("bootstrap_p", "bootstrap_t", "bootstrap_normal")


@dataclass(frozen=True)
class Setup:
    """What is known before any sample is seen, which is enough to refuse a method."""

    model: Model
    targets: Sequence[Target]
    layouts: Frozen[str, Layout]
    n: int  # over all the groups
    # The number of failures, if it is fixed and units are withdrawn only at failures.
    pivotal_failures: int | None
    level: float = 0.95
    design: Design | None = None  # None for real data whose scheme cannot be told
    truth: Model | None = None  # None for real data

    @classmethod
    def of_design(
        cls, design: Design, model: Model, targets: Sequence[Target], level: float, truth: Model
    ) -> "Setup":
        layouts = Frozen((label, _layout_of(test)) for label, test in design.items())
        counts = [test.scheme.pivotal_failures for test in design.values()]
        failures = sum(filter(None, counts)) if all(counts) else None
        return cls(model, targets, layouts, design.units, failures, level, design, truth)

    @property
    def outline(self) -> Outline:
        # Where the scheme does not fix the failures, a fifth is a usual share to censor.
        failures = self.pivotal_failures or round(0.8 * self.n)
        return Outline(self.model, self.layouts, self.pivotal_failures or self.n, self.n - failures)

    @property
    def has_intervals(self) -> bool:
        return any(layout.is_grouped for layout in self.layouts.values())

    @property
    def is_complete(self) -> bool:
        return not any(layout.survivors or layout.is_grouped for layout in self.layouts.values())

    @property
    def conjugate(self) -> Pivot | None:
        """The model's pivot, if the likelihood is always θ^m exp(-θS)."""
        pivot = pivot_of(self.model)
        holds = pivot and (not self.has_intervals if pivot.powers_survival else self.is_complete)
        return pivot if holds else None

    @property
    def has_pivot(self) -> bool:
        return self.conjugate is not None and self.pivotal_failures is not None

    def require_pivot(self, section: Section, key: str, what: str) -> None:
        if not self.has_pivot:
            section.refuse(
                key,
                f"{what} needs a gamma pivot: one unknown that multiplies the hazard, as "
                "in burr12 with `estimate: [k]`, and a fixed number of failures (complete, type2 "
                "or progressive). Or one that is a power of the cdf, as in burr10 with "
                "`estimate: [alpha]`, and a complete sample.",
            )

    def require_targets(
        self, section: Section, what: str, is_fit: Callable[[Target], object]
    ) -> None:
        for target in (target for target in self.targets if not is_fit(target)):
            section.refuse("method", f"{what} cannot estimate the target '{target.name}'.")

    def require_positive(self, section: Section, key: str, what: str, instead: str) -> None:
        for target in (target for target in self.targets if not target.is_positive):
            reason = f"{what} needs positive targets, and '{target.name}' may be negative."
            section.refuse(key, f"{reason} Use {instead}.")

    def read_loss(self, section: Section) -> Loss:
        loss = read_loss(section.section("loss", shorthand="name"))
        if loss.needs_positive_targets:
            self.require_positive(section, "loss", loss.label, "squared, absolute or linex")
        return loss

    def read_interval(self, section: Section, *accepted: str) -> "Interval | None":
        kind = section.choice("interval", ["none", *accepted, *BOOTSTRAP_INTERVALS], "none")
        level = section.number("level", FRACTION, self.level)
        if kind == "exact":
            self.require_pivot(section, "interval", "an exact interval")
        if kind == "log_wald":
            self.require_positive(section, "interval", "log_wald", "wald or profile")
        return None if kind in ("none", "") else Interval(kind, level)


def _layout_of(test: LifeTest) -> Layout:
    is_grouped, is_truncated = test.scheme.has_intervals, test.scheme.is_truncated
    return Layout(
        not test.is_complete, is_grouped, is_grouped, test.masked > 0, is_truncated, test.group_size
    )


@dataclass(frozen=True)
class Interval:
    kind: str
    level: float


@dataclass(frozen=True)
class Replicates:
    """Which replicates a problem holds, for a method that wants random numbers of its own."""

    numbers: range
    streams: Streams
    label: str = ""  # of the estimator

    def generator(self) -> np.random.Generator:
        return self.streams.generator("estimator", self.label, self.numbers.start)

    def within(self, purpose: str, count: int) -> "Replicates":
        """Those of further samples that are drawn for these."""
        key = f"{self.streams.key} {purpose} {self.numbers.start}"
        return Replicates(range(count), Streams(key, range(count)), self.label)


class Estimator(ABC):
    # Whether it sees a conjugate sample only through (m, S), which makes its risk one integral.
    uses_only_the_likelihood: ClassVar[bool] = False
    gives_errors: ClassVar[bool] = True

    @property
    def own_loss(self) -> Loss:
        return Squared()

    def targets(self, setup: Setup) -> Sequence[Target]:
        return setup.targets

    def batch_size(self, setup: Setup) -> int:
        """How many replicates to estimate at a time, for the cache's sake or memory's."""
        if setup.conjugate:
            return 20_000
        return int(np.clip(min(150_000 / setup.n, 7e5 / mle_cost(setup.outline)), 1, 5_000))

    def revision(self, setup: Setup) -> int:
        """Raised by each correction of its results, so that a store computes them anew."""
        return 1 if setup.conjugate else mle_revision(setup.outline)

    @abstractmethod
    def cost(self, setup: Setup) -> float:
        """Roughly the microseconds that a replicate takes. It only shapes how work is divided."""

    def shared_cost(self, setup: Setup) -> tuple[Hashable, float]:
        """The part of its cost that others with the same key do not pay again."""
        return None, 0.0

    def estimate_all(
        self, problem: Problem, targets: Sequence[Target], replicates: Replicates
    ) -> list[Estimate]:
        with np.errstate(all="ignore"):
            return [self.estimate(problem, target).settled() for target in targets]

    @abstractmethod
    def estimate(self, problem: Problem, target: Target) -> Estimate: ...


EstimatorReader: TypeAlias = Callable[[Section, Setup], Estimator]


def plug_in(fit: Fit, target: Target) -> Estimate:
    """The target at the fitted parameters."""
    value = fit.problem.each(target.value(fit.params))
    return Estimate(flag_infinite(fit.status, target, value), value)


def flag_infinite(status: Array, target: Target, value: Array) -> Array:
    """A fitted distribution may lack a moment, and a formula may have no value."""
    if not target.may_be_infinite:
        return status
    return flag(status, ~np.isfinite(value), Status.INFINITE_TARGET)
