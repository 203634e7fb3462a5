"""Why a replicate has no estimate, and the estimates of those that have one."""

from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any

import numpy as np

from burrsim.numerics.arrays import Array


class Status(IntEnum):
    OK = 0
    NO_FAILURES = auto()
    EMPTY_COMPONENT = auto()
    NO_SPREAD = auto()
    ALL_FAILURES_ABOVE_1 = auto()
    WEIBULL_LIMIT = auto()
    PARETO_LIMIT = auto()
    NO_FINITE_MLE = auto()
    IMPROPER_POSTERIOR = auto()
    INFINITE_MOMENT = auto()
    INFINITE_TARGET = auto()
    NO_MODE = auto()
    APPROXIMATION_FAILED = auto()
    TOO_MANY_ALLOCATIONS = auto()
    OVERFLOW = auto()
    NOT_CONVERGED = auto()
    NO_ESTIMATE = auto()
    ERROR = auto()
    EMPTY_GROUP = auto()
    EMPTY_CAUSE = auto()
    OUTSIDE_SUPPORT = auto()
    ON_BOUND = auto()
    NOT_POSITIVE = auto()
    TOO_FEW_RESAMPLES = auto()


STATUS_NAMES = tuple(status.name.lower() for status in Status)


def all_ok(size: int) -> Array:
    return np.zeros(size, dtype=np.int8)


def flag(status: Array, where: Any, reason: Status | Array) -> Array:
    """Give a reason to the replicates that have none yet."""
    if not np.count_nonzero(where):
        return status
    return np.where((status == Status.OK) & where, reason, status).astype(np.int8)


@dataclass(frozen=True)
class Estimate:
    """One target's estimates. `se` and the interval are None if the method gives none.

    `status` speaks of the point estimate alone, and `interval_status` of the interval alone.
    """

    status: Array
    value: Array
    se: Array | None = None
    lower: Array | None = None
    upper: Array | None = None
    interval_status: Array | None = None
    messages: tuple[str, ...] = ()  # of the exceptions behind any Status.ERROR
    failed_resamples: Array | None = None  # how many of each replicate's gave no estimate

    def settled(self) -> "Estimate":
        """With a reason for every number that is missing, and NaN wherever there is a reason.

        An interval with no status of its own stands or falls with the estimate.
        """
        status = self.status
        if not np.isfinite(np.add.reduce(self.value, axis=None)):
            status = flag(status, np.isinf(self.value), Status.OVERFLOW)
            status = flag(status, np.isnan(self.value), Status.NOT_CONVERGED)
        value, se = _blanked(self.value, status), _blanked(self.se, status)
        if self.lower is None or self.upper is None:
            return Estimate(
                status, value, se, None, None, None, self.messages, self.failed_resamples
            )
        of_interval = status if self.interval_status is None else self.interval_status
        no_end = np.isnan(self.lower) | np.isnan(self.upper)
        of_interval = flag(of_interval, no_end, Status.NOT_CONVERGED)
        lower, upper = _blanked(self.lower, of_interval), _blanked(self.upper, of_interval)
        return Estimate(
            status, value, se, lower, upper, of_interval, self.messages, self.failed_resamples
        )


def _blanked(values: Array | None, status: Array) -> Any:
    if values is None:
        return None
    whole = np.where(status, np.nan, values) if np.count_nonzero(status) else values
    return whole if np.shape(whole) == status.shape else np.full(status.shape, whole)
