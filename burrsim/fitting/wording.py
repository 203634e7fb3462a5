"""Numbers as a reader sees them."""

from collections.abc import Mapping

import numpy as np


def number(value: float, style: str = ".6g") -> str:
    return "" if np.isnan(value) else format(value, style)


def assignments(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {number(value)}" for name, value in values.items())
