"""The shortest interval that holds a given posterior probability, as a pair of links.

It is one of three: an interval with equally high ends, or one from either end of the target's
range. A density may be unbounded at both ends, as at a top of the target, and peak between too.
"""

import numpy as np
from scipy.special import expit

from burrsim.families.domains import Domain
from burrsim.inference.posterior.laws import Located
from burrsim.numerics.arrays import Array
from burrsim.numerics.roots import solve_increasing

# So little lies beyond an end this far out, that a grid's accuracy there is immaterial.
_FAR_TAIL = 1e-5


def shortest_by_newton(law: Located, domain: Domain, level: float) -> Array:
    """Fast, but NaN unless the answer has equally high ends and is near a first guess."""
    ends = _level_by_newton(law, domain, level)
    return _inspected(law, np.where(_is_beaten(law, domain, level, ends), np.nan, ends))


def _level_by_newton(law: Located, domain: Domain, level: float) -> Array:
    """Equally high ends. NaN where they are not soon found."""
    ends = law.near_shortest(domain, level)
    longest, found = np.minimum((ends[1] - ends[0]) / 2, 1), np.full_like(ends, np.nan)
    nudge = 1e-4 * longest
    for _ in range(15):
        cdf, density = np.stack([law.distribution(z) for z in ends], axis=1)
        height = np.log(density) - domain.log_slope(ends)
        slope = ([law.log_height(z + nudge, domain) for z in ends] - height) / nudge
        missing, imbalance = level - (cdf[1] - cdf[0]), height[0] - height[1]
        determinant = density[1] * slope[0] - density[0] * slope[1]
        step = (missing * slope[::-1] - imbalance * density[::-1]) / determinant
        ends = ends + step / np.maximum(np.abs(step).max(axis=0) / longest, 1)
        arrived = (np.abs(step) < 0.3 * nudge).all(axis=0) & (slope[0] > 0) & (slope[1] < 0)
        found, ends = np.where(arrived, ends, found), np.where(arrived, np.nan, ends)
        if not np.isfinite(ends).any():
            break
    return found


def _is_beaten(law: Located, domain: Domain, level: float, ends: Array) -> Array:
    """Whether an interval of the same width holds more at either end of the range."""
    width = np.diff(domain.value(ends), axis=0)[0]
    (low, high), beaten = domain.value(_range(law, domain, width)), np.zeros(len(width), dtype=bool)
    for limit, side in (low + width, 1), (high - width, -1):
        z = domain.link(limit)
        if np.isfinite(z).any():
            beaten |= np.isfinite(z) & (side * (law.distribution(z)[0] - 0.5) > level - 0.5)
    return beaten


def _range(law: Located, domain: Domain, width: Array) -> Array:
    """The links of the target's ends, which are the domain's unless it stops well short of them."""
    extremes = law.extremes()
    gaps = np.abs(domain.value(extremes) - [[domain.low], [domain.high]])
    return np.where(gaps > 1e-4 * width, extremes, [[-np.inf], [np.inf]])


def shortest_by_search(law: Located, domain: Domain, level: float) -> Array:
    """Slow but sure: slide the interval until its ends are equally high, and try all three."""

    def ends(log_odds: Array) -> Array:
        below = (1 - level) * expit(log_odds)
        return np.array([law.quantile(below), law.quantile(below + level)])

    def imbalance(log_odds: Array) -> Array:
        lower, upper = (law.log_height(z, domain) for z in ends(log_odds))
        return np.where(np.isinf(upper) & ~np.isnan(log_odds), 1.0, lower - upper)

    lowest, highest = law.quantile(level), law.quantile(1 - level)
    # Where too much of the mass is infinite, so is every interval.
    log_odds = solve_increasing(imbalance, 0 * lowest, 1.0, reach=14.0, tolerance=1e-7)
    log_odds = np.where(lowest == np.inf, -np.inf, log_odds)
    is_level = np.isfinite(log_odds)
    low, high = _range(law, domain, np.abs(domain.value(lowest) - domain.value(highest)))
    # At equal widths the first wins, so an infinite interval is the one that starts at 0.
    candidates = np.array([[low, lowest], [highest, high], ends(np.where(is_level, log_odds, 0))])
    widths = np.fmin(np.diff(domain.value(candidates), axis=1)[:, 0], np.inf)
    widths[2, ~is_level] = np.inf
    shortest = np.choose(widths.argmin(axis=0), candidates)
    return _inspected(law, np.where(np.isnan(log_odds), np.nan, shortest))


def _inspected(law: Located, ends: Array) -> Array:
    for z in ends:
        cdf = law.distribution(z)[0]
        law.inspect(np.where(np.minimum(cdf, 1 - cdf) > _FAR_TAIL, z, np.nan))
    return ends
