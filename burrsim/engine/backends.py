"""Where tasks run. Every back end is a joblib back end, and gives the same numbers."""

import os
import warnings
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, TypeAlias

from burrsim.engine.lifeline import follow_parent
from burrsim.engine.worker import Order, open_and_carry_out
from burrsim.errors import BurrsimError
from burrsim.store.parts import Part
from burrsim.study.options import RunOptions

# Closing it cancels the tasks that are left.
Outcomes: TypeAlias = Generator[Part | None, None, None]

# Less work than this, in microseconds, is done before workers could have started.
_WORTH_WORKERS = 1.5e6


class WorkerDiedError(BurrsimError):
    """The tasks that were not finished can be tried again."""


class Workers(ExitStack):
    """Started when there is first work for them, and stopped on exit."""

    def __init__(self, options: RunOptions) -> None:
        super().__init__()
        self._options = options
        self._client: Any = None

    def run(self, orders: Sequence[Order]) -> Outcomes:
        """A result for each order, in order."""
        n_jobs = self._options.n_jobs
        if self._options.backend.name != "local":
            return self._on_cluster(orders)
        is_small = n_jobs is None and sum(order.task.cost for order in orders) < _WORTH_WORKERS
        if is_small or n_jobs == 1:
            return (order.carry_out() for order in orders)
        return self._on_cores(orders, n_jobs or -1)

    def _on_cores(self, orders: Sequence[Order], n_jobs: int) -> Outcomes:
        from joblib.externals.loky import BrokenProcessPool

        setup = {
            "inner_max_num_threads": 1,
            "initializer": follow_parent,
            "initargs": (os.getpid(),),
        }
        return _through_joblib(
            orders, BrokenProcessPool, n_jobs, "2*n_jobs", backend="loky", **setup
        )

    def _on_cluster(self, orders: Sequence[Order]) -> Outcomes:
        from distributed import KilledWorker

        from burrsim.engine.clusters import AlwaysRemote, connect, wait_for_worker

        if self._client is None:
            self._client = self.enter_context(connect(self._options))
        wait_for_worker(self._client, self._options.backend)
        remote = [replace(order, store=None) for order in orders]
        # Enough is queued to feed the workers that join later.
        queued = 4 * max(sum(self._client.nthreads().values()), self._options.backend.workers)
        return _through_joblib(
            remote, KilledWorker, -1, queued, backend=AlwaysRemote(client=self._client)
        )


def _through_joblib(
    orders: Sequence[Order], death: type[Exception], n_jobs: int, queued: int | str, **setup: Any
) -> Outcomes:
    from joblib import Parallel, delayed, parallel_config

    calls = (delayed(open_and_carry_out)(order.sealed()) for order in orders)
    with parallel_config(**setup), warnings.catch_warnings():
        # joblib warns of the tasks that it cancels when a run is interrupted.
        warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
        try:
            yield from Parallel(n_jobs, return_as="generator", batch_size=1, pre_dispatch=queued)(
                calls
            )
        except death:
            raise WorkerDiedError(
                "Workers keep dying, perhaps for want of memory. What was finished is kept: run "
                "the same command again, with a smaller n_jobs, to resume."
            ) from None
