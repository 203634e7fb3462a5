"""Progress on standard error, for work that turns out to be long."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import TypeVar

from burrsim.engine.progress import Progress

T = TypeVar("T")
SILENT_SECONDS = 3.0


def with_progress(title: str, steps: Sequence[T]) -> Iterator[T]:
    started, progress, is_shown, unreported = (
        time.monotonic(),
        Progress(title, len(steps)),
        False,
        0,
    )
    with ExitStack() as stack:
        for left, step in zip(reversed(range(len(steps))), steps, strict=True):
            yield step
            unreported += 1
            if left and not is_shown and time.monotonic() - started > SILENT_SECONDS:
                is_shown = bool(stack.enter_context(progress))
            if is_shown:
                progress.advance(unreported)
                unreported = 0
