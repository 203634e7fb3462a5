"""Censoring schemes: how a life test turns lifetimes into what is observed."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from burrsim.numerics.arrays import Array
from burrsim.sampling.lifetimes import Lifetimes
from burrsim.sampling.sample import Sample


class Scheme(ABC):
    # Whether some failures are known only to lie in an interval.
    has_intervals: ClassVar[bool] = False
    # Whether a unit is seen only because it has outlived some time.
    is_truncated: ClassVar[bool] = False

    @abstractmethod
    def observe(self, lifetimes: Lifetimes) -> Sample: ...

    @property
    def pivotal_failures(self) -> int | None:
        """The number of failures m, if it is fixed and units leave only at failures.

        The total cumulative hazard of the sample is then exactly Gamma(m, 1).
        """
        return None


class Staged(Scheme):
    """Units are withdrawn only at failures."""

    @abstractmethod
    def withdrawals(self, lifetimes: Lifetimes) -> Array:
        """The number at each failure."""

    def observe(self, lifetimes: Lifetimes) -> Sample:
        return _progressive(lifetimes, self.withdrawals(lifetimes))

    def hazards(self, lifetimes: Lifetimes) -> tuple[Array, Array]:
        """The cumulative hazard summed over the units, and that at the end of the test."""
        return lifetimes.hazards(_on_test(self.withdrawals(lifetimes)))


def _on_test(removed: Array) -> Array:
    return np.cumsum((removed + 1)[::-1], axis=0)[::-1]


def _column(values: object) -> Array:
    return np.array(values, dtype=float)[:, None]


def _progressive(lifetimes: Lifetimes, removed: Array) -> Sample:
    log_time = lifetimes.at_failures(_on_test(removed))
    return Sample(lifetimes.size, log_time, np.ones((len(removed), 1)), removed)


def _stopped(sample: Sample, log_stop: Array | float) -> Sample:
    """A sample in time order, had its test ended at `log_stop`."""
    seen = sample.log_time <= log_stop
    rows = int(seen.any(axis=1).sum())
    failed, removed = (sample.failed * seen)[:rows], (sample.removed * seen)[:rows]
    survivors = (sample.leaving * ~seen).sum(axis=0)
    stop = sample.each(np.minimum(log_stop, sample.log_time[-1]))
    return Sample(
        sample.size,
        np.vstack([np.minimum(sample.log_time[:rows], stop), stop]),
        np.vstack([failed, np.zeros_like(stop)]),
        np.vstack([removed, survivors]),
    )


def _at_failure(sample: Sample, rank: int) -> Array | float:
    return sample.log_time[rank - 1] if rank else -np.inf


def _complete(lifetimes: Lifetimes) -> Sample:
    return _progressive(lifetimes, np.zeros((lifetimes.n, 1)))


def _inspected(whole: Sample, times: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """The log bounds of the intervals between inspections, and the failures in each."""
    upper = np.log(_column(times))
    dead = np.array([(whole.log_time <= time).sum(axis=0) for time in upper], dtype=float)
    return np.vstack([[-np.inf], upper[:-1]]), upper, np.diff(dead, axis=0, prepend=0)


@dataclass(frozen=True)
class Progressive(Staged):
    """`removals[i]` units are withdrawn at the i-th failure.

    The test ends at `time`, if any, though never before it has `at_least` so many failures.
    """

    removals: tuple[int, ...]
    time: float | None = None
    at_least: int = 0

    @property
    def pivotal_failures(self) -> int | None:
        return len(self.removals) if self.time is None else None

    def withdrawals(self, lifetimes: Lifetimes) -> Array:
        return _column(self.removals)

    def observe(self, lifetimes: Lifetimes) -> Sample:
        sample = super().observe(lifetimes)
        if self.time is None:
            return sample
        return _stopped(sample, np.maximum(np.log(self.time), _at_failure(sample, self.at_least)))


@dataclass(frozen=True)
class AdaptiveProgressive(Progressive):
    """A failure after `hurry` withdraws nobody, until the last withdraws all."""

    hurry: float = np.inf

    def withdrawals(self, lifetimes: Lifetimes) -> Array:
        removed = lifetimes.spacings(len(self.removals))
        left, on_test = lifetimes.hazard_at(self.hurry), np.full(lifetimes.size, float(lifetimes.n))
        for row, planned in zip(removed, self.removals, strict=True):
            left = left - row / on_test
            row[:] = planned * (left >= 0)
            on_test -= 1 + row
        removed[-1] += on_test
        return removed


@dataclass(frozen=True)
class Records(Staged):
    """Each record is a lifetime that entered the test at the record before."""

    count: int
    is_truncated = True

    @property
    def pivotal_failures(self) -> int:
        return self.count

    def withdrawals(self, lifetimes: Lifetimes) -> Array:
        return _column([-1] * (self.count - 1) + [0])


@dataclass(frozen=True)
class Type2(Staged):
    """The test ends at the r-th failure. With r = n the sample is complete."""

    r: int

    @property
    def pivotal_failures(self) -> int:
        return self.r

    def withdrawals(self, lifetimes: Lifetimes) -> Array:
        removed = np.zeros((self.r, 1))
        removed[-1] = lifetimes.n - self.r
        return removed


@dataclass(frozen=True)
class Midway(Scheme):
    """The test ends halfway between the r-th lifetime and the next."""

    r: int

    def observe(self, lifetimes: Lifetimes) -> Sample:
        log_time = lifetimes.first(self.r + 1)
        log_time[-1] = np.logaddexp(log_time[-2], log_time[-1]) - np.log(2)
        last = (np.arange(self.r + 1) == self.r)[:, None]
        return Sample(lifetimes.size, log_time, 1.0 - last, last * float(lifetimes.n - self.r))


@dataclass(frozen=True)
class DoublyCensored(Scheme):
    """The test ends at the r-th failure. The first `left` are known only to precede the next."""

    r: int
    left: int
    has_intervals = True

    def observe(self, lifetimes: Lifetimes) -> Sample:
        whole = Type2(self.r).observe(lifetimes)
        seen = slice(self.left, None)
        return Sample(
            whole.size, whole.log_time[seen], whole.failed[seen], whole.removed[seen],
            log_lower=_column([-np.inf]), log_upper=whole.log_time[seen][:1],
            grouped=_column([self.left]),
        )  # fmt: skip


@dataclass(frozen=True)
class Hybrid(Scheme):
    """The test ends at max(X(k), min(max(X(r), time), latest)), where X(0) is 0."""

    time: float
    r: int = 0
    latest: float = np.inf
    k: int = 0

    def observe(self, lifetimes: Lifetimes) -> Sample:
        sample = _complete(lifetimes)
        planned = np.maximum(np.log(self.time), _at_failure(sample, self.r))
        stop = np.maximum(np.minimum(planned, np.log(self.latest)), _at_failure(sample, self.k))
        return _stopped(sample, stop)


@dataclass(frozen=True)
class BinomialRemovals(Staged):
    """At each of m failures, each unit that can be spared is withdrawn with probability p."""

    m: int
    p: float

    @property
    def pivotal_failures(self) -> int:
        return self.m

    def withdrawals(self, lifetimes: Lifetimes) -> Array:
        rng = lifetimes.streams.generator("removals")
        spare = np.full(lifetimes.size, lifetimes.n - self.m)
        removed = np.empty((self.m, lifetimes.size))
        for row in removed[:-1]:
            row[:] = withdrawn = rng.binomial(spare, self.p)
            spare -= withdrawn
        removed[-1] = spare
        return removed


@dataclass(frozen=True)
class RandomCensoring(Scheme):
    """Each unit has its own exponential censoring time."""

    rate: float

    def observe(self, lifetimes: Lifetimes) -> Sample:
        life = lifetimes.first(lifetimes.n)
        waits = lifetimes.streams.generator("censoring").standard_exponential(life.shape)
        limit = np.log(waits / self.rate)
        return Sample.censored_at(life, limit)


@dataclass(frozen=True)
class Grouped(Scheme):
    """Failures are counted between inspections, or timed exactly up to the first if `partly`."""

    times: tuple[float, ...]
    partly: bool = False
    has_intervals = True

    def observe(self, lifetimes: Lifetimes) -> Sample:
        whole = _complete(lifetimes)
        lower, upper, counts = _inspected(whole, self.times)
        survivors = lifetimes.n - counts.sum(axis=0, keepdims=True)
        if not self.partly:
            return Sample(whole.size, upper[-1:], np.zeros((1, 1)), survivors, lower, upper, counts)
        timed = _stopped(whole, upper[0])
        timed.log_time[-1], timed.removed[-1] = upper[-1], survivors[0]
        points = (timed.log_time, timed.failed, timed.removed)
        return Sample(whole.size, *points, lower[1:], upper[1:], counts[1:])


@dataclass(frozen=True)
class ProgressiveInterval(Scheme):
    """Failures are counted between inspections, and some survivors are withdrawn at each.

    `removals` are numbers of units, as far as they last, or with `shares` the shares of the
    survivors, rounded down. The last inspection ends the test.
    """

    times: tuple[float, ...]
    removals: tuple[float, ...]
    shares: bool = False
    has_intervals = True

    def observe(self, lifetimes: Lifetimes) -> Sample:
        # The units on test are a random subset of those that the complete sample has still alive.
        lower, upper, of_all = _inspected(_complete(lifetimes), self.times)
        rng = lifetimes.streams.generator("inspections")
        alive = on_test = np.full(lifetimes.size, lifetimes.n)
        counts, removed = np.empty((2, len(upper), lifetimes.size))
        for i, removal in enumerate([*self.removals[: len(upper) - 1], lifetimes.n]):
            dying = of_all[i].astype(int)
            alive = alive - dying
            counts[i] = rng.hypergeometric(dying, alive, on_test)
            survivors = on_test - counts[i]
            wanted = np.floor(removal * survivors + 1e-9) if self.shares else removal
            removed[i] = np.minimum(wanted, survivors)
            on_test = (survivors - removed[i]).astype(int)
        return Sample(lifetimes.size, upper, np.zeros_like(upper), removed, lower, upper, counts)
