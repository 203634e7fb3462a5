"""The schemes that only the bootstrap needs, whose designs are read off a data set."""

from dataclasses import dataclass

import numpy as np

from burrsim.fitting.empirical import Windows
from burrsim.numerics.arrays import Array
from burrsim.sampling.lifetimes import Lifetimes
from burrsim.sampling.sample import Sample
from burrsim.sampling.schemes import Scheme


@dataclass(frozen=True)
class Inspections(Scheme):
    """Counts in adjacent windows, with `removals` at their ends as far as the units last.

    It draws the counts and no lifetimes, so its cost does not grow with the number of units.
    """

    windows: Windows
    removals: Array
    has_intervals = True

    def observe(self, lifetimes: Lifetimes) -> Sample:
        rng = lifetimes.streams.generator("inspections")
        lower, upper = (edges[:, None] for edges in self.windows)
        log_survival = lifetimes.group_size * lifetimes.family.log_survival(upper, lifetimes.params)
        risks = np.nan_to_num(-np.expm1(np.diff(log_survival, axis=0, prepend=0)), nan=1.0)
        alive = np.full(lifetimes.size, lifetimes.n)
        counts, removed = np.empty((2, len(upper), lifetimes.size))
        for i, removal in enumerate([*self.removals[:-1], lifetimes.n]):
            counts[i] = rng.binomial(alive, risks[i])
            removed[i] = np.minimum(removal, alive - counts[i])
            alive = (alive - counts[i] - removed[i]).astype(np.int64)
        return Sample(lifetimes.size, upper, np.zeros_like(upper), removed, lower, upper, counts)


@dataclass(frozen=True)
class ResampledCensoring(Scheme):
    """Each unit draws its own censoring time from a discrete law, which may have mass at ∞."""

    log_times: Array
    cdf: Array

    @classmethod
    def like(cls, sample: Sample) -> "ResampledCensoring":
        """The Kaplan-Meier estimate with the roles of failure and censoring reversed."""
        time, removed = sample.log_time[:, 0], sample.removed[:, 0]
        counted = np.append(0, np.cumsum(sample.grouped))
        counted_later = (
            counted[-1] - counted[np.searchsorted(sample.log_upper[:, 0], time, "right")]
        )
        at_risk = np.cumsum(sample.leaving[::-1, 0])[::-1] + counted_later
        cdf = 1 - np.cumprod(1 - removed / at_risk)
        return cls(np.append(time[removed > 0], np.inf), cdf[removed > 0])

    def observe(self, lifetimes: Lifetimes) -> Sample:
        life = lifetimes.first(lifetimes.n)
        uniform = lifetimes.streams.generator("censoring").random(life.shape)
        drawn = np.searchsorted(self.cdf, uniform, side="right")
        failed, size, stops = life <= self.log_times[drawn], lifetimes.size, len(self.cdf)
        most = int(failed.sum(axis=0).max())
        if most + stops >= lifetimes.n:
            return Sample.censored_at(life, self.log_times[drawn])
        # Survivors that share a time share a row, which in field data saves nearly all the rows.
        first = np.argsort(~failed, axis=0, kind="stable")[:most]
        is_failure = np.take_along_axis(failed, first, axis=0)
        times = np.where(is_failure, np.take_along_axis(life, first, axis=0), self.log_times[0])
        cells = (drawn * size + np.arange(size))[~failed]
        removed = np.bincount(cells, minlength=stops * size).reshape(stops, size)
        return Sample(
            size,
            np.vstack([times, np.tile(self.log_times[:-1, None], size)]),
            np.vstack([is_failure, np.zeros((stops, size))]),
            np.vstack([np.zeros((most, size)), removed]),
        )


@dataclass(frozen=True)
class PartlyCounted(Scheme):
    """Another scheme, with the failures that fall in some windows only counted."""

    timed: Scheme
    windows: Windows
    has_intervals = True

    def observe(self, lifetimes: Lifetimes) -> Sample:
        sample, (lower, upper) = self.timed.observe(lifetimes), self.windows
        time = sample.log_time
        window, hidden = self.windows.locate(time), self.windows.hide(time)
        counts = [(sample.failed * (hidden & (window == j))).sum(axis=0) for j in range(len(upper))]
        return Sample(
            sample.size,
            np.where(hidden, upper[window], time),
            sample.failed * ~hidden,
            sample.removed,
            lower[:, None],
            upper[:, None],
            np.array(counts),
        )
