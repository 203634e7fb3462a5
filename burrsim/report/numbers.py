"""Numbers to as many digits as their Monte Carlo error supports."""

import math

ABSENT = "-"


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
