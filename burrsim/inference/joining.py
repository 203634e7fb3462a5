"""Putting the estimates of consecutive batches together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from burrsim.inference.status import Estimate, Status, flag
from burrsim.numerics.arrays import Array

MAX_MESSAGES = 5


def join(batches: Sequence[Estimate], wanted: slice = slice(None)) -> Estimate:
    if len(batches) == 1 and wanted.indices(size := len(batches[0].status)) == (0, size, 1):
        return batches[0]

    def joined(field: str) -> Any:
        parts = [getattr(batch, field) for batch in batches]
        if all(part is None for part in parts):
            return None
        filled = [
            _absent(field, batch) if part is None else part
            for part, batch in zip(parts, batches, strict=True)
        ]
        return np.concatenate(filled)[wanted]

    messages = dict.fromkeys(message for batch in batches for message in batch.messages)
    return Estimate(
        joined("status"),
        joined("value"),
        joined("se"),
        joined("lower"),
        joined("upper"),
        joined("interval_status"),
        tuple(messages)[:MAX_MESSAGES],
        joined("failed_resamples"),
    )


def _absent(field: str, batch: Estimate) -> Array:
    """What stands in for a field that other batches have, as when a user's estimator raised."""
    if field == "interval_status":
        return flag(batch.status, True, Status.NO_ESTIMATE)
    return np.full(len(batch.status), np.nan)
