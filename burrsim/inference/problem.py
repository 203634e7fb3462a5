"""A batch of samples together with the model to be fitted to them, and its likelihood."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from burrsim.families.base import LogFamily, PowerFamily
from burrsim.families.mixture import Burr12Mixture
from burrsim.numerics.arrays import (
    CACHED_ELEMENTS,
    Array,
    Index,
    Params,
    masked_sum,
    rows_in_use,
    slices,
    take_params,
    weighted_sum,
)
from burrsim.sampling.sample import Sample

T = TypeVar("T")


@dataclass(frozen=True)
class Problem:
    family: LogFamily
    unknown: tuple[str, ...]
    known: Params
    sample: Sample
    _results: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def size(self) -> int:
        return self.sample.size

    def take(self, index: Index) -> "Problem":
        """Some of the replicates. An index array is in increasing order."""
        if len(range(self.size)[index] if isinstance(index, slice) else index) == self.size:
            return self
        return replace(self, known=take_params(self.known, index), sample=self.sample.take(index))

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """A result that is computed once, however many estimators and targets ask for it."""
        if key not in self._results:
            self._results[key] = compute()
        return self._results[key]

    def release(self) -> None:
        """Shared results refer back to the problem, so they would wait for the cycle collector."""
        self._results.clear()

    def params(self, free: Any) -> dict[str, Any]:
        return {**self.known, **self.family.from_free(self.unknown, free)}

    def free(self, params: Params) -> Array:
        return np.array([self.sample.each(v) for v in self.family.to_free(self.unknown, params)])

    @cached_property
    def gamma_statistics(self) -> tuple[Array, Array] | None:
        """(m, S) if the likelihood is θ^m exp(-θS) in the one unknown θ."""
        family, sample = self.family, self.sample
        if not isinstance(family, PowerFamily) or self.unknown != (family.rate,):
            return None
        if sample.has_intervals or (not family.powers_survival and sample.removed.any()):
            return None
        exposure = family.exposure(sample.log_time, self.known)
        return sample.failed.sum(axis=0), sample.each(weighted_sum(sample.leaving, exposure))

    @cached_property
    def reduced(self) -> "Problem":
        """The smallest problem with this likelihood, up to a constant.

        A mixture's failures become one point for each component, at their mean exposure. Those
        points come first, then the survivors.
        """
        family, sample = self.family, self.sample
        if not isinstance(family, Burr12Mixture):
            return self
        exposure = family.exposure(sample.log_time, self.known)
        members = [sample.failed * (sample.component == j) for j in range(family.components)]
        counts = np.array([sample.each(member.sum(axis=0)) for member in members])
        sums = np.array([sample.each(weighted_sum(member, exposure)) for member in members])
        means = family.log_time_exposed(np.where(counts > 0, sums / counts, 1.0), self.known)
        stops, removed = map(sample.stack, sample.survivor_rows)
        labels = np.append(np.arange(family.components), np.zeros(len(stops), dtype=int))
        condensed = Sample(
            self.size,
            np.vstack([means, stops]),
            np.vstack([counts, np.zeros_like(removed)]),
            np.vstack([np.zeros_like(counts), removed]),
            component=labels[:, None],
        )
        return replace(self, sample=condensed)

    def log_likelihood(self, params: Params) -> Array:
        """For parameters of shape (..., replicates), without the schemes' counting constants."""
        shape = np.broadcast_shapes(*map(np.shape, params.values()), (self.size,))
        if len(shape) == 1:
            return self.sample.each(self._log_likelihood(params))
        rows = {
            name: np.broadcast_to(value, shape).reshape(-1, 1, self.size)
            for name, value in params.items()
        }
        total = np.empty((np.prod(shape[:-1]), self.size))
        for chunk in slices(len(total), CACHED_ELEMENTS // (self.sample.points * self.size)):
            total[chunk] = self._log_likelihood({name: row[chunk] for name, row in rows.items()})
        return total.reshape(shape)

    def _log_likelihood(self, params: Params) -> Array:
        return self._of_failures(params) + self.of_survivors(params) + self._of_intervals(params)

    def _of_failures(self, params: Params) -> Array:
        t, weights = self.sample.failure_rows
        if isinstance(self.family, Burr12Mixture) and self.sample.component is not None:
            joint = self.family.log_joint_densities(t, params)
            labels = self.sample.component[rows_in_use(self.sample.failed)]
            return sum(masked_sum(weights * (labels == j), own) for j, own in enumerate(joint))  # type: ignore[return-value]
        return masked_sum(weights, self.family.log_density(t, params))

    def of_survivors(self, params: Params) -> Any:
        t, weights = self.sample.survivor_rows
        return masked_sum(weights, self.family.log_survival(t, params)) if len(t) else 0.0

    def _of_intervals(self, params: Params) -> Any:
        sample = self.sample
        if not sample.has_intervals:
            return 0.0
        log_probability = self.family.log_probability(sample.log_lower, sample.log_upper, params)
        return masked_sum(sample.grouped, log_probability)
