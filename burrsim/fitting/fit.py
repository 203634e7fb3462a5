"""The way in: a source and settings to a `FitResult`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from burrsim.fitting.result import FitResult
from burrsim.fitting.specification import read_specification


def fit_data(source: object, settings: Mapping[str, Any]) -> FitResult:
    """Fit whatever `read_data` takes, or sufficient statistics. Bad input raises `InputError`."""
    with np.errstate(all="ignore"):
        return FitResult(read_specification(source, settings))
