"""All that a summary needs from a run of replicates, in a form that merges and stays small."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from burrsim.inference.joining import MAX_MESSAGES
from burrsim.inference.losses import Loss
from burrsim.inference.status import STATUS_NAMES, Estimate, Status
from burrsim.numerics.arrays import Array
from burrsim.store.moments import merge_moments, moments_of, moments_of_losses

# Every estimator's risk is tallied under these.
STANDARD_LOSSES = ("squared", "absolute", "log")
# Medians and correlations do not merge, so the first replicates are kept whole for them.
HEAD = 5_000
# The largest errors, from which the tail index is estimated.
TAIL = 101
# Two quantities that no measure averages, and that format 1 lacks. The first is the numbers of the
# replicates with no estimate, whose moments show whether two results lack the same ones.
ABSENT = "absent"
EXACT_FOURTH = "exact_fourth"  # the errors' fourth moment by quadrature, as a single value

_OF_INTERVAL = "interval: "
_MERGED_AT_ONCE = 100
_NO_MOMENTS = np.zeros(5)


@dataclass(frozen=True)
class Tally:
    replicates: range
    moments: Mapping[str, Any]  # of each quantity, over the replicates that have it
    failures: Mapping[str, int] = field(default_factory=dict)  # of estimates and of intervals
    messages: tuple[str, ...] = ()
    largest_errors: Array = field(default_factory=lambda: np.zeros(0))
    # Each quantity's values from `replicates.start` up to HEAD, NaN where it has none.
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
        is_drawn, present = np.ndim(truth) > 0, _present(estimate.status)
        value, true = estimate.value[present], truth[present] if is_drawn else truth
        error = value - true
        size = np.abs(error)
        moments = {"estimate": moments_of(value, higher=True), **shared}
        losses = {"squared": error * error, "absolute": size, "log": _log_loss(value, true)}
        moments |= {name: moments_of_losses(values) for name, values in losses.items()}
        quantities = {ABSENT: replicates.start + np.flatnonzero(estimate.status).astype(float)}
        failures = _count_failures(estimate.status)
        if is_drawn:
            # A ratio to something that can be near 0 on either side has no mean.
            has_one_sign = (true > 0).all() or (true < 0).all()
            relative = error / (true if has_one_sign else np.nan)
            quantities |= {"truth": true, "relative_error": relative}
            moments["error"] = moments_of(error, higher=True)
        if estimate.se is not None:
            quantities["se"] = _given(estimate.se[present])
        if estimate.failed_resamples is not None:
            quantities["failed_resamples"] = _given(estimate.failed_resamples)
        whole = {"estimate": estimate.value} | ({"truth": truth} if is_drawn else {})
        if estimate.lower is not None and estimate.upper is not None:
            whole |= {"lower": estimate.lower, "upper": estimate.upper}
            quantities |= _of_intervals(estimate.lower, estimate.upper, truth)
            if estimate.interval_status is not None:
                failures |= _count_failures(estimate.interval_status, _OF_INTERVAL)
        return cls(
            replicates,
            moments | {name: moments_of(values) for name, values in quantities.items()},
            failures,
            estimate.messages,
            largest_of(size[size > floor]),
            _head(replicates, whole),
            np.nan if is_drawn else float(truth),
        )

    @classmethod
    def of_losses(cls, replicates: range, estimate: Estimate, truth: Any, loss: Loss) -> "Tally":
        losses = np.where(estimate.status, np.nan, loss(estimate.value, truth))
        moments = {loss.label: moments_of(losses[_present(estimate.status)])}
        return cls(replicates, moments, head=_head(replicates, {loss.label: losses}))

    def with_exact(self, mse: float, fourth_moment: float) -> "Tally":
        """With those moments of the errors, each NaN if it is not known."""
        is_known = not np.isnan(fourth_moment)
        fourth = {EXACT_FOURTH: [1, fourth_moment, 0, 0, 0]} if is_known else {}
        return replace(self, moments={**self.moments, **fourth}, mse_exact=mse)

    def completed(
        self, estimate: Array, lower: Array, upper: Array, truth: Array, interval_status: Array
    ) -> "Tally":
        """One of format 1 with what that left out, from its replicates."""
        quantities = {ABSENT: self.replicates.start + np.flatnonzero(np.isnan(estimate)) * 1.0}
        head, failures = {}, Counter(self.failures)
        if "covered" in self.moments:
            quantities |= _of_intervals(lower, upper, truth)
            head = _head(self.replicates, {"lower": lower, "upper": upper})
            failures.update(_OF_INTERVAL + s for s in interval_status if s not in (None, "ok"))
        moments = {name: moments_of(values) for name, values in quantities.items()}
        moments |= self.moments
        return replace(self, moments=moments, failures=failures, head={**head, **self.head})

    @property
    def estimate_failures(self) -> dict[str, int]:
        return {k: n for k, n in self.failures.items() if not k.startswith(_OF_INTERVAL)}

    @property
    def interval_failures(self) -> dict[str, int]:
        listed = self.failures.items()
        return {k.removeprefix(_OF_INTERVAL): n for k, n in listed if k.startswith(_OF_INTERVAL)}

    def first_losses(self, loss: str) -> Array:
        """Those of the head."""
        estimates, truth = self.head.get("estimate"), self.head.get("truth", self.truth)
        if loss not in STANDARD_LOSSES or estimates is None:
            return self.head.get(loss, np.zeros(0))
        if loss == "log":
            return _log_loss(estimates, truth)
        return np.abs(estimates - truth) ** (2 if loss == "squared" else 1)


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
        largest_of(np.concatenate([tally.largest_errors for tally in tallies])),
        head,
        tallies[0].truth,
        tallies[0].mse_exact,
    )


def _present(reasons: Array) -> Array | slice:
    return reasons == Status.OK if np.count_nonzero(reasons) else slice(None)


def _log_loss(estimate: Array, truth: Any) -> Array:
    """It has no meaning for a truth of 0 or less. An estimate like that is infinitely far off."""
    return np.log(np.maximum(estimate, 0) / np.where(truth > 0, truth, np.nan)) ** 2


def _of_intervals(lower: Array, upper: Array, truth: Any) -> dict[str, Array]:
    """Over the replicates that have an interval, whether or not they have an estimate."""
    present = _present(np.isnan(lower) | np.isnan(upper))
    lower, upper = lower[present], upper[present]
    true = truth[present] if np.ndim(truth) else truth
    covered = np.where(np.isnan(true), np.nan, (lower <= true) & (true <= upper))
    return {"covered": covered, "width": _given(upper - lower), "lower": lower, "upper": upper}


def _given(values: Array) -> Array:
    missing = np.isnan(values)
    return values[~missing] if np.count_nonzero(missing) else values


def _count_failures(status: Array, prefix: str = "") -> dict[str, int]:
    counts = np.bincount(status) if np.count_nonzero(status) else ()
    return {prefix + STATUS_NAMES[code]: int(n) for code, n in enumerate(counts) if code and n}


def largest_of(values: Array) -> Array:
    """As many as a tally keeps, in falling order."""
    top = np.partition(values, -TAIL)[-TAIL:] if len(values) > TAIL else values
    return np.sort(top)[::-1]


def _head(replicates: range, columns: Mapping[str, Array]) -> dict[str, Array]:
    length = HEAD - replicates.start
    return {name: values[:length] for name, values in columns.items()} if length > 0 else {}
