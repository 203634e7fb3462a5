"""A life test as a user's estimator sees it, with the built-in estimators at hand."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from burrsim.errors import InputError
from burrsim.inference.entries import read_entries
from burrsim.inference.methods import METHODS
from burrsim.inference.methods.base import Replicates, Setup
from burrsim.inference.posterior.base import Marginal
from burrsim.inference.posteriors import posterior_under
from burrsim.inference.problem import Problem
from burrsim.models.prior_reader import read_prior
from burrsim.models.targets import read_targets
from burrsim.numerics.arrays import Array, take_params
from burrsim.sampling.sample import Sample
from burrsim.settings import Section


@dataclass
class Context:
    problem: Problem
    setup: Setup
    replicates: Replicates
    batched: bool
    draws: int = 0

    def shaped(self, values: Any) -> Any:
        values = self.problem.each(np.nan if values is None else values)
        return values.copy() if self.batched else float(values[0])

    def read(self, **settings: Any) -> tuple[Section, Setup]:
        root = Section(settings)
        targets = (
            read_targets(root, self.setup.model) if settings.get("targets") else self.setup.targets
        )
        root.raise_problems()
        return root, replace(self.setup, targets=targets, truth=None)


class Answer(NamedTuple):
    """NaN where there is none. An estimator may return it as it is."""

    value: Any
    se: Any
    lower: Any
    upper: Any


@dataclass(frozen=True)
class Observed:
    """A batch has a first axis of replicates. With `groups`, the arrays hold them all together.

    At each `time`, in increasing order, `failed` units failed and `removed` were withdrawn alive.
    `grouped` units failed between `lower` and `upper`. `cause` numbers the causes or components
    from 0, and is -1 where it is unknown.
    """

    time: Array
    failed: Array
    removed: Array
    lower: Array
    upper: Array
    grouped: Array
    cause: Array | None = None
    _context: Context = field(default=None, repr=False, compare=False)  # type: ignore[assignment]

    @classmethod
    def of(cls, context: Context, sample: Sample | None = None) -> "Observed":
        sample = sample or context.problem.sample
        log_time, failed, removed, *labels = sample.in_order(with_components=True)
        points = {"time": np.exp(log_time), "failed": failed, "removed": removed}
        if labels:
            points["cause"] = np.where(failed > 0, labels[0], -1)
        lower, upper = np.exp(sample.log_lower), np.exp(sample.log_upper)
        intervals = {"lower": lower, "upper": upper, "grouped": sample.grouped}
        if context.batched:
            arrays = {name: sample.stack(a).T.copy() for name, a in (points | intervals).items()}
        else:
            used = (failed[:, 0] != 0) | (removed[:, 0] != 0)
            arrays = {name: a[used, 0] for name, a in points.items()}
            arrays |= {name: a[:, 0].copy() for name, a in intervals.items()}
        return cls(**arrays, _context=context)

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
        return np.repeat(self.time, np.maximum(self.removed, 0).astype(int))

    @property
    def groups(self) -> dict[str, "Observed"]:
        samples = self._context.problem.samples
        return {
            label: Observed.of(self._context, sample) for label, sample in samples.items() if label
        }

    def mle(self) -> dict[str, Any]:
        """The unknown parameters, which are NaN where there is no MLE."""
        answers = self.estimate("mle", targets=list(self._context.problem.unknown))
        return {name: answer.value for name, answer in answers.items()}

    def estimate(self, method: str, targets: Any = None, **options: Any) -> dict[str, Answer]:
        """By a built-in estimator, set as in a study. The targets are by default the study's."""
        context = self._context
        root, setup = context.read(
            targets=targets, estimators={method: {"method": method, **options}}
        )
        entries = read_entries(root, setup, readers=METHODS.built_in)
        root.raise_problems()
        if len(entries) > 1 or "fit" in options:
            raise InputError("sample.estimate takes one loss and one interval, and no `fit`.")
        found = entries[0].estimator.estimate_all(
            context.problem, entries[0].targets, context.replicates
        )
        return {
            target.name: Answer(*map(context.shaped, (own.value, own.se, own.lower, own.upper)))
            for target, own in zip(entries[0].targets, found, strict=True)
        }

    def posterior(self, prior: Any, target: str | Mapping[str, str]) -> "TargetPosterior":
        root, setup = self._context.read(targets=[target], prior=prior)
        read = read_prior(root, setup.model)
        root.raise_problems()
        return TargetPosterior(
            self._context, Marginal(posterior_under(self._context.problem, read), setup.targets[0])
        )

    def redraw(self, params: Mapping[str, Any], size: int = 1) -> "Observed":
        """A batch of `size` new samples for each of these, at the unknowns given."""
        context, problem = self._context, self._context.problem
        if context.setup.design is None:
            raise InputError("these data do not show how they were censored, so none can be drawn.")
        source = np.repeat(np.arange(problem.size), size)
        given = {
            name: problem.each(np.asarray(params[name], dtype=float)) for name in problem.unknown
        }
        context.draws += 1
        inner = context.replicates.within(
            f"{context.replicates.label} draw {context.draws}", len(source)
        )
        values = take_params({**problem.known, **given}, source)
        samples = context.setup.design.draw(problem.model, values, inner.streams).samples
        again = Problem(problem.model, take_params(problem.known, source), samples)
        return Observed.of(Context(again, context.setup, inner, batched=True))


@dataclass(frozen=True)
class TargetPosterior:
    """Each answer is infinite where it diverges, and NaN where there is none."""

    _context: Context
    _marginal: Marginal

    def mean(self) -> Any:
        return self._answer(self._marginal.mean())

    def sd(self) -> Any:
        return self._answer(self._marginal.sd())

    def moment(self, order: float) -> Any:
        return self._answer(np.exp(self._marginal.log_moment(float(order))))

    def mgf(self, s: float) -> Any:
        return self._answer(np.exp(self._marginal.log_mgf(float(s))))

    def quantile(self, p: float) -> Any:
        return self._answer(self._marginal.quantile(p))

    def hpd(self, level: float = 0.95) -> tuple[Any, Any]:
        lower, upper = np.broadcast_to(
            self._marginal.shortest_interval(level), (2, self._context.problem.size)
        )
        return self._answer(lower), self._answer(upper)

    def _answer(self, values: Array) -> Any:
        return self._context.shaped(np.where(self._marginal.posterior.status, np.nan, values))
