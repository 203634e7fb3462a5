"""Survival curves that assume no family."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from burrsim.numerics.arrays import Array
from burrsim.sampling.sample import Sample

# A scheme holds its times as such, and the way back to logarithms may change the last digits.
_ROUNDING = 1e-13


class Windows(NamedTuple):
    """Disjoint spans of log time, in order, in which failures were counted and not timed."""

    lower: Array
    upper: Array

    def locate(self, log_time: Array) -> Array:
        """The last window to open before each time, or -1."""
        return np.searchsorted(self.lower + _ROUNDING, log_time) - 1

    def hide(self, log_time: Array) -> Array:
        """Which times lie strictly inside a window."""
        return log_time < np.append(self.upper - _ROUNDING, -np.inf)[self.locate(log_time)]


NO_WINDOWS = Windows(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Steps:
    """A survival curve as steps, each ending at a `log_time`. Axes: steps, replicates.

    The curve is `before` along a step and `after` at its end, unless the step is `counted`: then
    it is known only at the two ends. The last step runs to infinity.
    """

    log_time: Array
    before: Array
    after: Array
    counted: Array
    known: Array  # false once the last unit has been withdrawn alive


def product_limit(sample: Sample, windows: Windows) -> Steps:
    """The Kaplan-Meier estimate. Counted failures fall at the end of their window."""
    marks = np.setdiff1d([*windows.lower, *windows.upper, np.inf], -np.inf)[:, None]

    def stacked(of_intervals: Array | float, of_points: Array, of_marks: Array | float) -> Array:
        rows = (len(sample.grouped), len(sample.log_time), len(marks))
        parts = zip((of_intervals, of_points, of_marks), rows, strict=True)
        return np.vstack([np.broadcast_to(part, (n, sample.size)) for part, n in parts])

    def snapped(time: Array) -> Array:
        nearest = marks[np.searchsorted(marks[:, 0], time - _ROUNDING), 0]
        return np.where(nearest - time < _ROUNDING, nearest, time)

    time = stacked(snapped(sample.log_upper), snapped(sample.log_time), marks)
    order = np.argsort(time, axis=0, kind="stable")
    time, failed, leaving = (
        np.take_along_axis(values, order, axis=0)
        for values in (
            time,
            stacked(sample.grouped, sample.failed, 0),
            stacked(sample.grouped, sample.leaving, 0),
        )
    )
    at_risk = np.cumsum(leaving[::-1], axis=0)[::-1]
    after = np.cumprod(1 - failed / np.maximum(at_risk, 1), axis=0)
    before = shifted(after, 1.0)
    counted = np.isin(time, windows.upper) & (time > shifted(time, -np.inf))
    return Steps(time, before, after, counted, (at_risk > 0) | (before == 0))


def shifted(values: Array, first: float) -> Array:
    """The values at the starts of the steps, from those at their ends."""
    return np.vstack([np.full_like(values[:1], first), values[:-1]])


def turnbull(sample: Sample, iterations: int = 2_000) -> tuple[Array, Array]:
    """Log times and survival for one sample whose intervals overlap, by self-consistency.

    Under truncation it is conditional on failing within the span of all the windows.
    """
    time, failed, removed = (own[:, 0] for own in (sample.log_time, sample.failed, sample.removed))
    lower = np.r_[time, time, sample.log_lower[:, 0]]
    upper = np.r_[time, np.full_like(time, np.inf), sample.log_upper[:, 0]]
    count = np.r_[failed, removed, sample.grouped[:, 0]]
    seen, windows = count > 0, count < 0

    def spans(atoms: Array, rows: Array) -> tuple[Array, Array]:
        """Row i holds the atoms from first[i] up to stop[i]."""
        stop = np.searchsorted(atoms, upper[rows], side="right")
        first = np.searchsorted(atoms, lower[rows], side="right")
        return np.where(lower[rows] == upper[rows], stop - 1, first), stop

    def pull(ends: tuple[Array, Array], counts: Array) -> Array:
        """At each atom, the sum of count / probability over the rows that hold it."""
        weight = counts / np.maximum(cdf[ends[1]] - cdf[ends[0]], 1e-12)
        opened, closed = (np.bincount(end, weight, len(cdf)) for end in ends)
        return np.cumsum(opened - closed)[:-1]

    # Mass is needed only at the upper bounds that come first within some row.
    bounds = np.unique(upper[seen])
    atoms = bounds[np.unique(spans(bounds, seen)[0])]
    of_seen, of_windows = spans(atoms, seen), spans(atoms, windows)
    cdf = np.linspace(0, 1, len(atoms) + 1)
    for _ in range(iterations):
        exposed = count.sum() + pull(of_windows, -count[windows])
        mass = np.diff(cdf) * pull(of_seen, count[seen]) / np.maximum(exposed, 1e-12)
        previous, cdf = cdf, np.append(0, np.cumsum(mass / mass.sum()))
        if np.abs(cdf - previous).max() < 1e-7:
            break
    finite = np.isfinite(atoms)
    return atoms[finite], 1 - cdf[1:][finite] / cdf[-1]
