"""Putting the estimates of consecutive batches together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from burrsim.inference.status import Estimate

MAX_MESSAGES = 5


def join(batches: Sequence[Estimate], wanted: slice = slice(None)) -> Estimate:
    def joined(field: str) -> Any:
        parts = [getattr(batch, field) for batch in batches]
        if all(part is None for part in parts):
            return None
        if len(parts) == 1:
            return parts[0][wanted]
        filled = [
            np.full(len(batch.status), np.nan) if part is None else part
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
        tuple(messages)[:MAX_MESSAGES],
    )
