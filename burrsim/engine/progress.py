"""Progress and remarks, on standard error."""

import sys
import time

_BAR_WIDTH = 24
# A log file gets a line now and then, and a terminal one line that is redrawn.
_SECONDS_BETWEEN = {True: 0.1, False: 15.0}


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def format_duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.1f} s"


class Progress:
    """Measured in cost, so that the time left allows for cells that are slower than others."""

    def __init__(self, title: str, total: float) -> None:
        self._title, self._total, self._done = title, total, 0.0
        self._started, self._drawn = time.monotonic(), -float("inf")
        self._is_terminal = sys.stderr.isatty()

    def __enter__(self) -> "Progress":
        if self._is_terminal:
            self._draw("starting")
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        elapsed = format_duration(time.monotonic() - self._started)
        self._draw(f"{'stopped after' if error_type else 'done in'} {elapsed}", end="\n")

    def advance(self, cost: float) -> None:
        self._done += cost
        now = time.monotonic()
        elapsed = now - self._started
        # The first tasks also paid for starting the workers.
        has_settled = elapsed > 5 or self._done > 0.1 * self._total
        if has_settled and now - self._drawn > _SECONDS_BETWEEN[self._is_terminal]:
            self._draw(f"{format_duration(elapsed * max(self._total / self._done - 1, 0))} left")
            self._drawn = now

    def _draw(self, state: str, end: str = "") -> None:
        share = min(self._done / self._total, 1)
        bar = ("#" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, "-")
        line = f"{self._title} [{bar}] {share:4.0%}, {state}"
        sys.stderr.write(f"\r{line}\033[K{end}" if self._is_terminal else f"{line}\n")
        sys.stderr.flush()
