"""All that a summary needs from a run of replicates, in a form that merges and stays small."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from burrsim.inference.joining import MAX_MESSAGES
from burrsim.inference.losses import Absolute, Log, Loss, Squared
from burrsim.inference.status import STATUS_NAMES, Estimate, Status
from burrsim.numerics.arrays import Array
from burrsim.store.moments import merge_moments, moments_of, moments_of_losses

# Every estimator's risk is tallied under these.
STANDARD_LOSSES = {loss.label: loss for loss in (Squared(), Absolute(), Log())}
# Medians and correlations do not merge, so the first replicates are kept whole for them.
HEAD = 5_000
# The largest errors, from which the tail index is estimated.
TAIL = 101

_MERGED_AT_ONCE = 100
_NO_MOMENTS = np.zeros(5)


@dataclass(frozen=True)
class Tally:
    replicates: range
    moments: Mapping[str, Any]  # of each quantity, over the replicates that have it
    failures: Mapping[str, int] = field(default_factory=dict)
    messages: tuple[str, ...] = ()
    largest_errors: Array = field(default_factory=lambda: np.zeros(0))
    # Each quantity's values from `replicates.start` up to HEAD, NaN where there is no estimate.
    head: Mapping[str, Array] = field(default_factory=dict)
    truth: float = np.nan  # if it is fixed
    mse_exact: float = np.nan

    @classmethod
    def of_estimates(
        cls,
        replicates: range,
        estimate: Estimate,
        truth: Any,
        shared: Mapping[str, Any],
        floor: float,
    ) -> "Tally":
        """`shared` are moments of the samples. No error up to `floor` is among the largest."""
        is_drawn, present = np.ndim(truth) > 0, _present(estimate)
        value, true = estimate.value[present], truth[present] if is_drawn else truth
        error = value - true
        size = np.abs(error)
        moments = {"estimate": moments_of(value, higher=True), **shared}
        losses = {"squared": error * error, "absolute": size, "log": Log()(value, true)}
        moments |= {name: moments_of_losses(values) for name, values in losses.items()}
        quantities: dict[str, Array] = {}
        if is_drawn:
            quantities |= {"truth": true, "relative_error": error / true}
            moments["error"] = moments_of(error, higher=True)
        if estimate.se is not None:
            quantities["se"] = _given(estimate.se[present])
        whole = {"estimate": estimate.value} | ({"truth": truth} if is_drawn else {})
        if estimate.lower is not None and estimate.upper is not None:
            whole |= {"lower": estimate.lower, "upper": estimate.upper}
            lower, upper = estimate.lower[present], estimate.upper[present]
            width = upper - lower
            covered = ((lower <= true) & (true <= upper))[~np.isnan(width)]
            quantities |= {"covered": covered.astype(float), "width": _given(width)}
        return cls(
            replicates,
            moments | {name: moments_of(values) for name, values in quantities.items()},
            {} if isinstance(present, slice) else _count_failures(estimate.status),
            estimate.messages,
            _largest(size[size > floor]),
            _head(replicates, whole),
            np.nan if is_drawn else float(truth),
        )

    @classmethod
    def of_losses(cls, replicates: range, estimate: Estimate, truth: Any, loss: Loss) -> "Tally":
        losses = np.where(estimate.status, np.nan, loss(estimate.value, truth))
        moments = {loss.label: moments_of(losses[_present(estimate)])}
        return cls(replicates, moments, head=_head(replicates, {loss.label: losses}))


class Accumulator:
    """Takes a series' tallies in order, and holds few enough that memory stays level."""

    def __init__(self) -> None:
        self._tallies: list[Tally] = []
        self.floor = 0.0  # no later error up to this is among the largest

    def add(self, tally: Tally) -> None:
        self._tallies.append(tally)
        if len(self._tallies) == _MERGED_AT_ONCE:
            self._tallies = [tally := self.total()]
        if len(tally.largest_errors) == TAIL:
            self.floor = max(self.floor, tally.largest_errors[-1])

    def total(self) -> Tally:
        return _merge(self._tallies)


def _merge(tallies: Sequence[Tally]) -> Tally:
    """Tallies of one series, in order. Replicates that lie between them are NaN in the head."""
    if len(tallies) == 1:
        return tallies[0]
    names = list(dict.fromkeys(name for tally in tallies for name in tally.moments))
    sets = np.array([[tally.moments.get(name, _NO_MOMENTS) for name in names] for tally in tallies])
    with np.errstate(all="ignore"):
        moments = dict(zip(names, merge_moments(sets), strict=True))
    replicates = range(tallies[0].replicates.start, tallies[-1].replicates.stop)
    head: dict[str, Array] = {}
    failures: Counter[str] = Counter()
    for tally in tallies:
        failures.update(tally.failures)
        offset = tally.replicates.start - replicates.start
        for name, values in tally.head.items():
            if name not in head:
                head[name] = np.full(min(replicates.stop, HEAD) - replicates.start, np.nan)
            head[name][offset : offset + len(values)] = values
    return Tally(
        replicates,
        moments,
        failures,
        tuple(dict.fromkeys(text for tally in tallies for text in tally.messages))[:MAX_MESSAGES],
        _largest(np.concatenate([tally.largest_errors for tally in tallies])),
        head,
        tallies[0].truth,
        tallies[0].mse_exact,
    )


def _present(estimate: Estimate) -> Array | slice:
    return estimate.status == Status.OK if np.count_nonzero(estimate.status) else slice(None)


def _given(values: Array) -> Array:
    missing = np.isnan(values)
    return values[~missing] if np.count_nonzero(missing) else values


def _count_failures(status: Array) -> dict[str, int]:
    counts = np.bincount(status)
    return {STATUS_NAMES[code]: int(counts[code]) for code in np.flatnonzero(counts) if code}


def _largest(values: Array) -> Array:
    """In falling order."""
    top = np.partition(values, -TAIL)[-TAIL:] if len(values) > TAIL else values
    return np.sort(top)[::-1]


def _head(replicates: range, columns: Mapping[str, Array]) -> dict[str, Array]:
    length = HEAD - replicates.start
    return {name: values[:length] for name, values in columns.items()} if length > 0 else {}
