"""Whether a tail is too heavy for an error bar.

If P(|x| > t) ~ t^-index, only the moments below that index are finite. The error bar of a mean
needs the second moment, and so that of an MSE needs the fourth.
"""

import numpy as np

from burrsim.numerics.arrays import Array
from burrsim.store.moments import mean_and_error
from burrsim.store.tally import EXACT_FOURTH, Tally

FEWEST_REPLICATES = 100
_FEWEST_FOR_HILL = 200
_FEW = 3
# A simulated standard error below this share of the exact one has missed the tail.
_TOO_SHORT = 2 / 3


def tail_index(tally: Tally) -> float:
    """Of the errors, by Hill's estimate from the largest √N."""
    count = tally.moments["squared"][0]
    return 1 / _hill(tally.largest_errors, int(count**0.5) if count >= FEWEST_REPLICATES else 0)


def may_lack_moment(largest: Array, count: float, order: int) -> bool:
    """Whether the largest of so many values, in falling order, leave that moment in doubt.

    The doubt must be removed, not proved, since a run that has met none of its rare huge errors is
    the one whose bar is wrong. So the limit on Hill's estimate lies two standard errors (of 10%)
    below 1/order. The estimate runs high unless it reads only the far tail, and the second term
    allows for that. It is fitted to r/Gamma(r) - 1, the error of an estimated rate, whose index
    is r.
    """
    used = min(int(count) // 5, len(largest) - 1)
    if count < _FEWEST_FOR_HILL or used < 1:
        return False
    return bool(_hill(largest, used) > 0.8 / order + 2 / 3 * np.sqrt(used / count))


def has_heavy_tail(tally: Tally) -> bool:
    """Whether the MSE's error bar is not to be trusted."""
    if has_wild_errors(tally):
        return True
    squared = np.asarray(tally.moments["squared"])
    if EXACT_FOURTH not in tally.moments:
        return may_lack_moment(tally.largest_errors, squared[0], 4)
    exact_variance = tally.moments[EXACT_FOURTH][1] - tally.mse_exact**2
    simulated_variance = squared[0] * mean_and_error(squared)[1] ** 2
    is_missed = squared[0] >= FEWEST_REPLICATES and (
        simulated_variance + 1e-6 * tally.mse_exact**2 < _TOO_SHORT**2 * exact_variance
    )
    return bool(np.isinf(exact_variance) or is_missed)


def has_wild_errors(tally: Tally) -> bool:
    """Whether the MSE itself may be infinite, so that not even a mean's error bar holds."""
    (count, mse), largest = tally.moments["squared"][:2], tally.largest_errors
    rests_on_few = count >= FEWEST_REPLICATES and (largest[:_FEW] ** 2).sum() > count * mse / 2
    if np.isinf(tally.mse_exact) or np.isinf(mse) or rests_on_few:
        return True
    return bool(np.isnan(tally.mse_exact)) and may_lack_moment(largest, count, 2)


def _hill(largest: Array, used: int) -> float:
    """The reciprocal of the index: the mean log excess of the largest values over the next."""
    used = min(used, len(largest) - 1)
    return np.log(largest[:used] / largest[used]).mean() if used > 0 else np.nan
