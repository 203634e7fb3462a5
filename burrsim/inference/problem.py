"""A batch of samples together with the model to be fitted to them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.formulas.calculus import taylor
from burrsim.formulas.expression import Expr
from burrsim.formulas.program import Bound, compiled
from burrsim.frozen import Frozen
from burrsim.inference.likelihood import Data, Layout, log_likelihood, within_support
from burrsim.inference.pivot import pivot_of
from burrsim.models.chart import Chart, chart_of
from burrsim.models.model import WHOLE, Model
from burrsim.numerics.arrays import Array, Index, Params, is_everything, take_params, weighted_sum
from burrsim.numerics.objectives import Objective, Taylor
from burrsim.sampling.sample import Sample

T = TypeVar("T")


@dataclass(frozen=True)
class Problem:
    model: Model
    known: Params
    samples: Mapping[str, Sample]  # by group
    # The parameters that resamples were drawn from, which are the best start for their searches.
    origin: Params | None = None
    _results: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, model: Model, known: Params, sample: Sample) -> "Problem":
        return cls(model, known, {WHOLE: sample})

    @property
    def size(self) -> int:
        return next(iter(self.samples.values())).size

    @property
    def unknown(self) -> tuple[str, ...]:
        return self.model.unknown

    @property
    def family(self) -> LogFamily:
        return self.model.family

    @cached_property
    def sample(self) -> Sample:
        """The one sample, or all the groups' together."""
        return Sample.pooled(self.samples.values())

    def each(self, values: Any) -> Array:
        return next(iter(self.samples.values())).each(values)

    def take(self, index: Index) -> "Problem":
        if is_everything(index, self.size):
            return self
        samples = {label: sample.take(index) for label, sample in self.samples.items()}
        return Problem(
            self.model,
            take_params(self.known, index),
            samples,
            self.origin and take_params(self.origin, index),
        )

    def with_samples(self, change: Callable[[Sample], Sample]) -> "Problem":
        return replace(self, samples={label: change(one) for label, one in self.samples.items()})

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """A result that is computed once, however many estimators and targets ask for it."""
        if key not in self._results:
            self._results[key] = compute()
        return self._results[key]

    def release(self) -> None:
        """Shared results refer back to the problem, so they would wait for the cycle collector."""
        self._results.clear()

    @cached_property
    def chart(self) -> Chart:
        """The one that its maxima are sought in."""
        return chart_of(self.model, folded=True)

    def params(self, point: Any) -> dict[str, Any]:
        return self.chart.params(point, self.known)

    @cached_property
    def _supported(self) -> dict[str, Sample]:
        groups = self.model.groups.items()
        return {g: within_support(self.samples[g], group.family.support) for g, group in groups}

    @cached_property
    def layouts(self) -> Frozen[str, Layout]:
        groups = self.model.groups.items()
        return Frozen((g, Layout.of(self._supported[g], group.family)) for g, group in groups)

    @property
    def is_unimodal(self) -> bool:
        """Failures of unknown cause make a mixture, which may have several peaks."""
        return self.model.is_unimodal and not any(own.unlabelled for own in self.layouts.values())

    @cached_property
    def data(self) -> Data:
        return Data(self.known, self._supported)

    @property
    def likelihood(self) -> Expr:
        """The log-likelihood."""
        return log_likelihood(self.model, self.layouts)

    def bind(self, outputs: Sequence[Expr], variables: Sequence[str]) -> Bound:
        return compiled(tuple(outputs), tuple(variables)).bind(
            self.data, self.shared("calls", dict)
        )

    def objective(self, formula: Expr, variables: Sequence[str]) -> Objective:
        return _Formula(self, formula, tuple(variables))

    def log_likelihood(self, params: Params) -> Array:
        """For parameters of shape (..., replicates)."""
        names = self.model.parameters
        values = [np.asarray(params[name], dtype=float) for name in names]
        shape = np.broadcast_shapes(*(value.shape for value in values), (self.size,))
        return np.broadcast_to(self.bind([self.likelihood], names)(*values)[0], shape)

    @cached_property
    def gamma_statistics(self) -> tuple[Array, Array] | None:
        """(m, S) if the likelihood is θ^m exp(-θS), where θ is that of the model's pivot."""
        pivot, sample = pivot_of(self.model), self.sample
        if pivot is None or sample.has_intervals or sample.covariates:
            return None
        if not pivot.powers_survival and sample.removed.any():
            return None
        exposure = pivot.exposure(sample.log_time, self.known)
        return sample.failed.sum(axis=0), sample.each(weighted_sum(sample.leaving, exposure))


class _Formula(Objective):
    """Each of its two programs is bound when it is first needed, to the replicates then left."""

    def __init__(self, problem: Problem, formula: Expr, variables: tuple[str, ...]) -> None:
        self._problem, self._formula, self._variables = problem, formula, variables
        self._index: Array | None = None
        self._bound: dict[int, Bound | None] = {}

    def __call__(self, point: Array) -> Array:
        program = self._program(0)
        assert program is not None
        return np.broadcast_to(program(*point)[0], point.shape[1:])

    def taylor(self, point: Array) -> Taylor | None:
        program = self._program(2)
        return Taylor.of(program(*point), point.shape) if program else None

    def take(self, index: Array) -> Objective:
        some = _Formula(self._problem, self._formula, self._variables)
        some._index = index if self._index is None else self._index[index]
        some._bound = {order: bound and bound.take(index) for order, bound in self._bound.items()}
        return some

    def _program(self, order: int) -> Bound | None:
        if order not in self._bound:
            problem, formula, variables = self._problem, self._formula, self._variables

            def bind() -> Bound | None:
                outputs = taylor(formula, variables) if order else (formula,)
                return problem.bind(outputs, variables) if outputs else None

            whole = problem.shared((formula, variables, order), bind)
            self._bound[order] = whole if self._index is None else whole and whole.take(self._index)
        return self._bound[order]
