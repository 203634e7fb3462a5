"""The one sample type: a batch of life tests. A real data set is a batch of one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from burrsim.data.lifedata import LifeData
from burrsim.numerics.arrays import Array, Index, masked, rows_in_use, take, weighted_sum

_ARRAYS = ("log_time", "failed", "removed", "log_lower", "log_upper", "grouped")


def _no_rows() -> Array:
    return np.zeros((0, 1))


@dataclass(frozen=True)
class Sample:
    """Arrays of shape (points, replicates), or (points, 1) where the replicates agree.

    At each `log_time`, `failed` units failed and `removed` units were last seen alive. Times need
    not be in order, and are finite even where both weights are zero. `grouped` units failed
    between `log_lower` and `log_upper`. `component` labels the exact failures by cause, or by a
    mixture's component, and is -1 where that is unknown.

    Truncation divides the likelihood where censoring multiplies it, so it is a negative weight:
    in `removed` at a unit's time of entry, or in `grouped` over the window in which it had to fail.
    """

    size: int
    log_time: Array
    failed: Array
    removed: Array
    log_lower: Array = field(default_factory=_no_rows)
    log_upper: Array = field(default_factory=_no_rows)
    grouped: Array = field(default_factory=_no_rows)
    component: Array | None = None
    # The weights at points count units, but `grouped` counts batches of this many.
    group_size: int = 1
    # Those that vary within the sample: their values at the points, and in the intervals.
    covariates: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)

    @classmethod
    def at_one_time(cls, log_time: Array, failures: Any) -> "Sample":
        """All fail together. At their mean exposure, that has the likelihood θ^m exp(-θS)."""
        return cls(len(log_time), log_time[None], np.reshape(failures, (1, -1)), np.zeros((1, 1)))

    @classmethod
    def censored_at(cls, log_life: Array, log_limit: Array) -> "Sample":
        """Each unit is watched until it fails or reaches its own limit."""
        failed = (log_life <= log_limit).astype(float)
        return cls(log_life.shape[1], np.minimum(log_life, log_limit), failed, 1 - failed)

    @classmethod
    def from_data(cls, data: LifeData, covariates: Iterable[str] = ()) -> "Sample":
        count, rows = data.count.astype(float), np.arange(len(data.count))
        lower, upper = data.lower, data.upper
        if data.entry is not None or data.horizon is not None:
            entry = np.zeros_like(lower) if data.entry is None else data.entry
            horizon = np.full_like(lower, np.inf) if data.horizon is None else data.horizon
            lower, upper = np.append(np.maximum(lower, entry), entry), np.append(upper, horizon)
            count, rows = np.append(count, -count), np.tile(rows, 2)
        interval = (lower < upper) & np.isfinite(upper)
        # A unit withdrawn at time 0 says nothing, and has no logarithm.
        point = ~interval & (lower > 0)
        with np.errstate(divide="ignore"):
            lower, upper, count = np.log(lower)[:, None], np.log(upper)[:, None], count[:, None]
        columns = {name: data.covariates[name][rows, None].astype(float) for name in covariates}
        return cls(
            size=1,
            log_time=lower[point],
            failed=(count * (lower == upper))[point],
            removed=(count * (lower != upper))[point],
            log_lower=lower[interval],
            log_upper=upper[interval],
            grouped=count[interval],
            component=None if data.component is None else data.component[rows][point, None],
            covariates={
                name: (column[point], column[interval]) for name, column in columns.items()
            },
        ).of_batches(data.group_size)

    @classmethod
    def pooled(cls, samples: Iterable["Sample"]) -> "Sample":
        first, *others = samples = list(samples)
        if not others:
            return first
        stacks: dict[str, Any] = {
            name: first.stack(*(getattr(one, name) for one in samples)) for name in _ARRAYS
        }
        if labels := [one.component for one in samples if one.component is not None]:
            stacks["component"] = first.stack(*labels)
        return cls(first.size, **stacks)

    def of_batches(self, group_size: int) -> "Sample":
        """Each of its units was a batch, whose other units left at the first failure."""
        if group_size == 1:
            return self
        return replace(self, removed=group_size * self.leaving - self.failed, group_size=group_size)

    def to_data(self, replicate: int) -> LifeData:
        one = self.take(slice(replicate, replicate + 1))
        time = np.exp(one.log_time)
        lower = np.vstack([time, np.exp(one.log_lower), time])[:, 0]
        upper = np.vstack([time, np.exp(one.log_upper), np.full_like(time, np.inf)])[:, 0]
        removed = one.leaving / one.group_size - one.failed
        count = np.vstack([one.failed, one.grouped, removed])[:, 0].round().astype(np.int64)
        rows = np.lexsort((upper, lower))
        rows = rows[count[rows] > 0]
        data = LifeData(lower[rows], upper[rows], count[rows], group_size=one.group_size)
        if one.component is None:
            return data
        component = np.append(one.component, np.full(len(count) - len(time), -1))[rows]
        labels = tuple(str(j + 1) for j in range(one.component.max() + 1))
        return replace(data, component=component, labels=labels)

    def take(self, index: Index) -> "Sample":
        size = len(range(self.size)[index]) if isinstance(index, slice) else len(index)
        taken = {name: take(getattr(self, name), index) for name in (*_ARRAYS, "component")}
        return Sample(size, **taken, group_size=self.group_size, covariates=self.covariates)

    def rescaled(self, log_scale: Any) -> "Sample":
        """The sample in other units of time."""
        if not np.any(log_scale):
            return self
        times = ("log_time", "log_lower", "log_upper")
        return replace(self, **{name: getattr(self, name) - log_scale for name in times})

    @property
    def points(self) -> int:
        return len(self.log_time) + 2 * len(self.grouped)

    @property
    def has_intervals(self) -> bool:
        return len(self.grouped) > 0

    @cached_property
    def is_truncated(self) -> bool:
        return bool(self.removed.min(initial=0) < 0 or self.grouped.min(initial=0) < 0)

    @cached_property
    def counted(self) -> Array:
        """The failures in each interval: `grouped`, without the windows of truncation."""
        return np.maximum(self.grouped, 0)

    @cached_property
    def leaving(self) -> Array:
        """Units that leave the test at each time, either way."""
        return self.failed + self.removed

    @cached_property
    def failure_rows(self) -> tuple[Array, Array]:
        """`log_time` and `failed`, without the rows in which no replicate has a failure."""
        rows = rows_in_use(self.failed)
        return self.log_time[rows], self.failed[rows]

    @cached_property
    def survivor_rows(self) -> tuple[Array, Array]:
        """The same for `removed`."""
        rows = rows_in_use(self.removed)
        return self.log_time[rows], self.removed[rows]

    @cached_property
    def exact_failures(self) -> Array:
        return self.each(self.failed.sum(axis=0))

    @cached_property
    def failures(self) -> Array:
        return self.exact_failures + self.counted.sum(axis=0)

    @cached_property
    def last_alive(self) -> Array:
        """The latest log time that some unit is known to have reached."""
        points = _largest(self.log_time, self.leaving)
        return self.each(np.maximum(points, _largest(self.log_lower, self.counted)))

    @cached_property
    def first_dead(self) -> Array:
        """The earliest log time by which some unit is known to have failed."""
        points = _smallest(self.log_time, self.failed)
        return self.each(np.minimum(points, _smallest(self.log_upper, self.counted)))

    @property
    def lacks_spread(self) -> Array:
        """Whether all the lifetimes could be one and the same."""
        return self.first_dead >= self.last_alive

    @property
    def duration(self) -> Array:
        return np.exp(np.maximum(self.last_alive, _largest(self.log_upper, self.counted)))

    @cached_property
    def location_and_spread(self) -> tuple[Array, Array]:
        """A rough mean and SD of the log failure times, to start searches from."""
        middle = self.log_middle

        def average(of_points: Array, of_intervals: Array) -> Array:
            total = weighted_sum(self.failed, of_points)
            if self.has_intervals:
                total = total + weighted_sum(self.counted, of_intervals)
            return total / self.failures

        centre = np.where(self.failures > 0, average(self.log_time, middle), self.last_alive)
        within = (self.log_upper - middle) ** 2 / 3
        variance = average((self.log_time - centre) ** 2, (middle - centre) ** 2 + within)
        return centre, np.where(variance > 1e-20, np.sqrt(variance), 1.0)

    @property
    def log_middle(self) -> Array:
        """A log time within each interval."""
        return (np.maximum(self.log_lower, self.log_upper - 2) + self.log_upper) / 2

    def timed(self) -> "Sample":
        """A rough likeness, in which the grouped units failed partway through their intervals."""
        if not self.has_intervals:
            return self
        nobody = np.zeros_like(self.grouped)
        labels = None if self.component is None else self.stack(self.component, nobody - 1)
        return Sample(
            self.size,
            self.stack(self.log_time, self.log_middle),
            self.stack(self.failed, self.counted),
            self.stack(self.removed, (self.group_size - 1) * self.counted),
            component=labels,
            covariates={k: (np.vstack(both), _no_rows()) for k, both in self.covariates.items()},
        )

    def thinned(self, count: int) -> "Sample":
        """Another rough likeness, in which a few points carry the weights of those around them."""
        if len(self.log_time) <= count or self.component is not None or self.covariates:
            return self
        time, failed, removed = self.in_order()
        edges = np.linspace(0, len(time), count, endpoint=False).astype(int)
        middle = (edges + np.append(edges[1:], len(time))) // 2
        failed, removed = (np.add.reduceat(weights, edges) for weights in (failed, removed))
        return replace(self, log_time=time[middle], failed=failed, removed=removed)

    def each(self, values: Any) -> Array:
        """One value for each replicate, where they might share one."""
        shape = (self.size,)
        return values if np.shape(values) == shape else np.broadcast_to(values, shape)

    def stack(self, *blocks: Array) -> Array:
        """Blocks of rows, one under another, with a column for each replicate."""
        return np.vstack([np.broadcast_to(rows, (len(rows), self.size)) for rows in blocks])

    def in_order(self, with_components: bool = False) -> tuple[Array, ...]:
        """Times, failures and removals by time, with failures first where times tie."""
        labels = [self.component] if with_components and self.component is not None else []
        time, failed, removed, *_ = arrays = [
            self.stack(a) for a in (self.log_time, self.failed, self.removed, *labels)
        ]
        if (time[1:] > time[:-1]).all():
            return tuple(arrays)
        order = np.lexsort((removed, failed == 0, time), axis=0)
        return tuple(np.take_along_axis(values, order, axis=0) for values in arrays)


def _largest(values: Array, weights: Array) -> Array:
    return masked(values, weights, -np.inf).max(axis=0, initial=-np.inf)


def _smallest(values: Array, weights: Array) -> Array:
    return masked(values, weights, np.inf).min(axis=0, initial=np.inf)
