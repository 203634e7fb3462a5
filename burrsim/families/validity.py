"""Whether a family is a distribution at some parameters."""

import math

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.families.numerical import T
from burrsim.formulas.program import evaluate
from burrsim.numerics.arrays import Array, Params

_END = 1e-6  # of the probability may lie beyond the farthest times tried


def why_no_distribution(family: LogFamily, params: Params) -> str:
    """The cause, or "" if the survival function falls steadily from 1 to 0 over the support."""
    if "time" in family.given:
        return _why_not_by_quantiles(family, params)
    low, high = family.support
    t = _log_times(low, high)
    with np.errstate(all="ignore"):
        plain = evaluate(family.survival_function, {**params, T.name: t})
        survival = np.exp(evaluate(family.survival, {**params, T.name: t}))
        survival = np.broadcast_to(np.where(np.isnan(survival), plain, survival), t.shape)
        x = np.exp(t)
    # Far out a formula may overflow, but only once it has reached its end.
    known = np.flatnonzero(~np.isnan(survival))
    if not known.size or (gaps := np.flatnonzero(np.diff(known) > 1)).size:
        where = x[known[gaps[0]] + 1] if known.size else math.exp(family.log_middle)
        return f"it is not a number at x = {where:.3g}"
    for i in (known[0] - 1, known[-1] + 1):
        is_inside = 0 <= i < len(t) and low * 1.001 + 1e-8 < x[i] < high * 0.999
        if is_inside and not _overflows(family, params, t[i]):
            return f"it is not a number at x = {x[i]:.3g}. Give its `support`, if that is narrower"
    t, x, survival = t[known], x[known], survival[known]
    if (outside := np.flatnonzero((survival < -1e-12) | (survival > 1 + 1e-12))).size:
        i = outside[np.abs(t[outside] - family.log_middle).argmin()]
        return f"its cdf is {1 - survival[i]:.3g} at x = {x[i]:.3g}, which is outside 0 to 1"
    if (rises := np.flatnonzero(np.diff(survival) > 1e-12)).size:
        i = rises[np.diff(survival)[rises].argmax()]
        return f"it is not monotone: its cdf falls from x = {x[i]:.3g} to {x[i + 1]:.3g}"
    if not _reaches(1 - survival[:3][::-1], x[0] - low < 1e-9 * x[0]):
        return f"its cdf starts from {1 - survival[0]:.3g} at x = {x[0]:.3g}, and not from 0"
    if not _reaches(survival[-3:], high < math.inf and high - x[-1] < 1e-9 * high):
        return f"its cdf ends at {1 - survival[-1]:.6g} at x = {x[-1]:.3g}, and not at 1"
    return ""


def _why_not_by_quantiles(family: LogFamily, params: Params) -> str:
    """Its own quantile function says where it lives, and its formulas need hold nowhere else."""
    with np.errstate(all="ignore"):
        least, middle = family.log_time(np.array([0.0, 1.0]), params)
    may_be_negative = np.isnan(least) and any(own.low < 0 for own in family.domains.values())
    return "its quantiles are not all positive numbers" * bool(np.isnan(middle) or may_be_negative)


def _overflows(family: LogFamily, params: Params, t: float) -> bool:
    try:
        with np.errstate(all="raise", invalid="ignore"):
            evaluate(family.survival_function, {**params, T.name: t})
    except FloatingPointError:
        return True
    return False


def _reaches(left: Array, is_at_a_bound: bool) -> bool:
    """Doubles come only so near a bound, so there it is enough to be falling like a power."""
    return bool(left[-1] < _END or (is_at_a_bound and left[-1] < 0.999 * left[0]))


def _log_times(low: float, high: float) -> Array:
    z = np.sinh(np.linspace(-14, 14, 5_601))
    with np.errstate(all="ignore"):
        if high < math.inf:
            z = z[z < 28] if low == 0 else z[np.abs(z) < 28]
            above = np.log(high - low) - np.logaddexp(0, -z)
        else:
            above = z if low == 0 else np.log(low) + z[z > -28]
        return np.logaddexp(np.log(low), above)
