"""Where tasks run. Every back end gives the same numbers."""

import os
import re
import warnings
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, TypeAlias

from burrsim.engine.lifeline import start_worker
from burrsim.engine.worker import Order, Outcome, build, open_and_carry_out
from burrsim.errors import BurrsimError
from burrsim.study.options import RunOptions

# Closing it cancels the tasks that are left.
Outcomes: TypeAlias = Generator[Outcome, None, None]

# Less work than this, in microseconds, is done before workers could have started.
_WORTH_WORKERS = 1.5e6


class WorkerDiedError(BurrsimError):
    """The tasks that were not finished can be tried again."""


class Workers(ExitStack):
    """Started when there is first work for them, and stopped on exit."""

    def __init__(self, options: RunOptions) -> None:
        super().__init__()
        self._options = options
        self._cluster: Any = None

    def run(self, orders: Sequence[Order]) -> Outcomes:
        """An outcome for each order, in any order."""
        n_jobs = self._options.n_jobs
        if self._options.backend.name != "local":
            return self._on_cluster(orders)
        is_small = n_jobs is None and sum(order.task.cost for order in orders) < _WORTH_WORKERS
        if is_small or n_jobs == 1:
            return (order.carry_out() for order in orders)
        return _on_cores(orders, n_jobs or -1)

    def _on_cluster(self, orders: Sequence[Order]) -> Outcomes:
        from burrsim.engine.clusters import connect

        if self._cluster is None:
            self._cluster = self.enter_context(connect(self._options))
        return self._cluster.run([replace(order, store=None) for order in orders])


def _on_cores(orders: Sequence[Order], n_jobs: int) -> Outcomes:
    from joblib import Parallel, delayed, parallel_config
    from joblib.externals.loky import BrokenProcessPool

    setup = {"inner_max_num_threads": 1, "initializer": start_worker, "initargs": (os.getpid(),)}
    calls = (delayed(open_and_carry_out)(order.sealed(), build()) for order in orders)
    with parallel_config("loky", **setup), warnings.catch_warnings():
        # joblib warns of the tasks that it cancels when a run is interrupted.
        warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
        try:
            yield from Parallel(n_jobs, return_as="generator", batch_size=1)(calls)
        except BrokenProcessPool as error:
            raise WorkerDiedError(_cause_of_death(str(error))) from None


def _cause_of_death(report: str) -> str:
    """loky reports exit codes as in {SIGSEGV(-11)} or {EXIT(3)}."""
    name, code = match.groups() if (match := re.search(r"\{(\w+)\((-?\d+)\)", report)) else ("", "")
    if name == "SIGKILL":
        return (
            "Workers keep being killed, as they are when memory runs out. What was finished is "
            "kept: run the same command again, with a smaller n_jobs, to resume."
        )
    how = f" with {name}" if name.startswith("SIG") else f" with exit code {code}" if code else ""
    return (
        f"Workers keep crashing{how}. Look first at any plugin, and the compiled code that it "
        "calls. What was finished is kept."
    )
