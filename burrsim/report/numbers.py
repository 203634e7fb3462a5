"""Numbers to as many digits as their Monte Carlo error supports."""

import math
from collections.abc import Iterable

ABSENT = "-"
_MOST_DECIMALS = 6


def with_error(value: float, error: float = math.nan) -> str:
    """ "0.04582 (0.00071)": the error to two digits, and the value to the same place."""
    if math.isnan(value):
        return ABSENT
    # An error this small is the rounding of a constant.
    if not (math.isfinite(value) and math.isfinite(error) and error > 1e-13 * abs(value)):
        return f"{value:.5g}" + (" (0)" if error < math.inf and math.isfinite(value) else "")
    place = _exponent(error) - 1
    if -9 <= place <= 3 and abs(value) < 1e7:
        return f"{_fixed(value, place)} ({_fixed(error, place)})"
    digits = min(max(_exponent(value) - place, 1), 12) if value else 1
    return f"{value:.{digits}e} ({error:.1e})"


def _exponent(value: float) -> int:
    return int(f"{value:.1e}".partition("e")[2])


def _fixed(value: float, place: int) -> str:
    return f"{round(value, -place) + 0.0:.{max(-place, 0)}f}"


def with_digits(value: float, error: float, digits: int, accuracy: float = math.inf) -> str:
    """To so many decimals, with the error unless that is NaN.

    Powers of ten take over for a huge value, and for one that would print as zero although its
    standard error, `accuracy`, shows that it is not.
    """
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    is_lost = round(value, digits) == 0 and abs(value) > 5 * accuracy > 0
    if abs(value) >= 1e7 or is_lost:
        return in_powers(value, error)
    return _fixed(value, -digits) + (f" ({_fixed(error, -digits)})" if math.isfinite(error) else "")


def in_powers(value: float, error: float) -> str:
    return f"{value:.2e}" + (f" ({error:.1e})" if math.isfinite(error) else "")


def even_digits(values: Iterable[float], errors: Iterable[float]) -> int:
    """The decimals for a set of figures: enough to reach the first digit of the least error."""
    sizes = [abs(value) for value in values if 0 < abs(value) < math.inf]
    rounding = 1e-13 * min(sizes, default=0)
    steps = [error for error in errors if rounding < error < math.inf]
    if not steps and all(size == round(size) for size in sizes):
        return 0
    return min(max(-_exponent(min(steps or [min(sizes) / 1000])), 0), _MOST_DECIMALS)
