"""The censoring scheme that a data set shows, so that the bootstrap can repeat it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from burrsim.fitting.empirical import NO_WINDOWS, Windows
from burrsim.numerics.arrays import Array
from burrsim.sampling import schemes
from burrsim.sampling.lifetimes import Lifetimes
from burrsim.sampling.sample import Sample
from burrsim.sampling.schemes import Scheme


@dataclass(frozen=True)
class Censoring:
    name: str
    # Built on demand, since it may be as long as the units are many. None if it is not identified.
    scheme: Callable[[], Scheme] | None
    drawn: int  # the lifetimes that one repetition draws
    points: int  # roughly, the points in its sample
    windows: Windows = NO_WINDOWS
    pivotal_failures: int | None = None
    # The log time up to which the scheme withdraws no unit, whatever the lifetimes.
    intact_until: float = -np.inf


def infer_censoring(sample: Sample) -> Censoring:
    """For one sample whose rows are distinct and in order, with failures first where times tie."""
    if sample.has_intervals:
        return _with_intervals(sample)
    time, failed, removed = sample.log_time[:, 0], sample.failed[:, 0], sample.removed[:, 0]
    r, withdrawals = int(failed.sum()), time[removed > 0]
    if not len(withdrawals):
        return Censoring("complete", lambda: schemes.Type2(r), r, r, NO_WINDOWS, r, np.inf)
    if not np.isin(withdrawals, time[failed > 0]).all():
        return _by_the_clock(sample)
    if withdrawals[0] == time[-1]:
        return Censoring("type II", lambda: schemes.Type2(r), r, r, pivotal_failures=r)

    def progressive() -> Scheme:
        removals = np.bincount(np.cumsum(failed).astype(int) - 1, weights=removed)
        return schemes.Progressive(tuple(removals.astype(int).tolist()))

    return Censoring("progressive type II", progressive, r, r, pivotal_failures=r)


def _by_the_clock(sample: Sample) -> Censoring:
    """Withdrawals at times that owe nothing to the failures."""
    withdrawals = sample.log_time[sample.removed > 0]
    r = int(sample.failures[0])
    n = r + int(sample.removed.sum())
    first = float(withdrawals[0])
    if first >= max(sample.log_time.max(), sample.log_upper.max(initial=-np.inf)):
        return Censoring(
            "type I", lambda: schemes.Type1(np.exp(first)), n, r + 1, intact_until=first
        )
    return Censoring("random", lambda: ResampledCensoring.like(sample), n, n, intact_until=first)


def _with_intervals(sample: Sample) -> Censoring:
    time, lower, upper = sample.log_time[:, 0], sample.log_lower[:, 0], sample.log_upper[:, 0]
    if (lower[1:] < upper[:-1]).any() or Windows(lower, upper).hide(time).any():
        return Censoring("overlapping intervals", None, 0, 0)
    exact, is_withdrawal = time[sample.failed[:, 0] > 0], sample.removed[:, 0] > 0
    withdrawals = time[is_withdrawal]
    # Between two edges, failures were timed if one was, and were otherwise only counted.
    edges = np.unique([-np.inf, *lower, *upper, *([] if len(exact) else withdrawals)])
    if not len(exact):
        removals = np.zeros(len(edges) - 1)
        removals[np.searchsorted(edges[1:], withdrawals)] = sample.removed[is_withdrawal, 0]
        scheme = schemes.ProgressiveInterval(tuple(np.exp(edges[1:])), tuple(removals))
        name = "progressive interval" if removals[:-1].any() else "grouped"
        windows, first = Windows(edges[:-1], edges[1:]), withdrawals.min(initial=edges[-1])
        return Censoring(name, lambda: scheme, len(edges), 3 * len(edges), windows, None, first)

    is_counted = np.diff(np.searchsorted(time, edges, side="right")) == 0
    is_counted |= np.isin(edges[1:], upper)
    windows = Windows(edges[:-1][is_counted], edges[1:][is_counted])
    n = int(sample.failures[0] + sample.removed.sum())
    if len(withdrawals):
        timed = _by_the_clock(sample)
    elif exact[-1] < edges[-1]:
        end = float(edges[-1])
        timed = Censoring("type I", lambda: schemes.Type1(np.exp(end)), n, n, intact_until=end)
    else:
        timed = Censoring("complete", lambda: schemes.Type2(n), n, n, intact_until=np.inf)
    build = timed.scheme
    assert build is not None
    return replace(
        timed,
        name=f"partly grouped, otherwise {timed.name}",
        scheme=lambda: PartlyCounted(build(), windows),
        windows=windows,
    )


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
        limit = self.log_times[np.searchsorted(self.cdf, uniform, side="right")]
        failed = (life <= limit).astype(float)
        return Sample(lifetimes.size, np.minimum(life, limit), failed, 1 - failed)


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
