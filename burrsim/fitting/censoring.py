"""The censoring scheme that a data set shows, so that the bootstrap can repeat it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from burrsim.data.lifedata import LifeData
from burrsim.fitting.empirical import NO_WINDOWS, Windows
from burrsim.fitting.resampling import Inspections, PartlyCounted, ResampledCensoring
from burrsim.fitting.units import Units
from burrsim.numerics.arrays import Array
from burrsim.sampling import schemes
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
    units: Units | None = None  # if they are not alike


def unit_by_unit(data: LifeData, covariates: Sequence[str]) -> Censoring:
    """For units that are truncated, or differ in their covariates."""
    units, n = Units.of(data, covariates), int(data.count.sum())
    if data.has_intervals or (units.survived & np.isfinite(units.horizon)).any():
        return Censoring("intervals among units that differ", None, 0, 0)
    return Censoring("unit by unit", lambda: units.spelt_out, n, 2 * n, units=units)


def infer_censoring(sample: Sample) -> Censoring:
    """For one sample whose rows are distinct and in order, with failures first where times tie."""
    if sample.has_intervals:
        return _with_intervals(sample)
    time, failed, removed = sample.log_time[:, 0], sample.failed[:, 0], sample.removed[:, 0]
    r, withdrawals = int(failed.sum()), time[removed > 0]
    if not len(withdrawals):
        return _complete(r)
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
        return _type1(first, n, r)
    points = min(r + len(withdrawals), n)
    return Censoring(
        "random", lambda: ResampledCensoring.like(sample), n, points, intact_until=first
    )


def _with_intervals(sample: Sample) -> Censoring:
    lower, upper = sample.log_lower[:, 0], sample.log_upper[:, 0]
    if (lower[1:] < upper[:-1]).any() or Windows(lower, upper).hide(sample.log_time).any():
        return Censoring("overlapping intervals", None, 0, 0)
    edges = np.unique([-np.inf, *lower, *upper])
    return _partly_grouped(sample, edges) if sample.failed.any() else _grouped(sample, edges)


def _grouped(sample: Sample, edges: Array) -> Censoring:
    withdrawals = sample.log_time[:, 0]
    edges = np.union1d(edges, withdrawals)
    windows, removals = Windows(edges[:-1], edges[1:]), np.zeros(len(edges) - 1)
    removals[np.searchsorted(windows.upper, withdrawals)] = sample.removed[:, 0]
    return Censoring(
        "progressive interval" if removals[:-1].any() else "grouped",
        lambda: Inspections(windows, removals),
        drawn=len(edges),
        points=3 * len(edges),
        windows=windows,
        intact_until=withdrawals.min(initial=edges[-1]),
    )


def _partly_grouped(sample: Sample, edges: Array) -> Censoring:
    """A span between two edges in which nothing at all was timed is an empty interval."""
    time = sample.log_time[:, 0]
    is_empty = np.diff(np.searchsorted(time, edges, side="right")) == 0
    is_counted = is_empty | np.isin(edges[1:], sample.log_upper)
    windows = Windows(edges[:-1][is_counted], edges[1:][is_counted])
    n = int(sample.failures[0] + sample.removed.sum())
    if sample.removed.any():
        timed = _by_the_clock(sample)
    else:
        timed = _type1(edges[-1], n, n) if time[-1] < edges[-1] else _complete(n)
    build = timed.scheme
    assert build is not None
    return replace(
        timed,
        name=f"partly grouped, otherwise {timed.name}",
        scheme=lambda: PartlyCounted(build(), windows),
        windows=windows,
        pivotal_failures=None,
    )


def _complete(n: int) -> Censoring:
    return Censoring(
        "complete", lambda: schemes.Type2(n), n, n, pivotal_failures=n, intact_until=np.inf
    )


def _type1(log_stop: float, n: int, failures: int) -> Censoring:
    scheme = schemes.Hybrid(float(np.exp(log_stop)))
    return Censoring("type I", lambda: scheme, n, failures + 1, intact_until=log_stop)
