"""Dask clusters: a local one, a running one, or one made of a queue's jobs.

Whoever can talk to a scheduler can run code as its owner. So one that is started here speaks only
TLS, with credentials made for the run, and serves nothing over HTTP.
"""

import logging
import queue
import time
import uuid
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice

import dask
from distributed import Client, Future, KilledWorker, LocalCluster, Security
from joblib import effective_n_jobs

from burrsim.engine.progress import say
from burrsim.engine.queues import SETTINGS, UNSERVED, Jobs
from burrsim.engine.worker import Order, Outcome, build, open_and_carry_out
from burrsim.errors import BurrsimError, InputError
from burrsim.study.options import QUEUES, Backend, RunOptions

_CONNECT_SECONDS = 30
_LOOK_SECONDS = 0.2
_QUEUED_FOR_EACH = 4


@contextmanager
def connect(options: RunOptions) -> Iterator["Cluster"]:
    """On exit a cluster started here is stopped, and its jobs are cancelled."""
    backend, jobs = options.backend, None
    with ExitStack() as stack:
        try:
            if not (cluster := backend.options.get("address")):
                stack.enter_context(dask.config.set(SETTINGS))
                if backend.name in QUEUES:
                    jobs = stack.enter_context(Jobs(options, Security.temporary()))
                cluster = jobs.cluster if jobs else stack.enter_context(_on_this_machine(options))
            timeout = backend.options.get("wait", _CONNECT_SECONDS)
            client = stack.enter_context(Client(cluster, timeout=timeout, set_as_default=False))
            if jobs:
                client.sync(jobs.submit)
        except InputError:
            raise
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            raise BurrsimError(f"The {backend.name} back end did not start: {error}") from None
        yield Cluster(client, backend, jobs)


def _on_this_machine(options: RunOptions) -> LocalCluster:
    return LocalCluster(
        n_workers=effective_n_jobs(options.n_jobs or -1),
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tls://",
        security=Security.temporary(),
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": UNSERVED},
        silence_logs=logging.CRITICAL,
    )


class Cluster:
    def __init__(self, client: Client, backend: Backend, jobs: Jobs | None) -> None:
        self._client, self._backend, self._jobs = client, backend, jobs

    def run(self, orders: Sequence[Order]) -> Generator[Outcome, None, None]:
        """A few tasks for each worker are under way at a time, so that memory stays level."""
        waiting = iter(orders)
        running: dict[Future[Outcome], Order] = {}
        finished: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
        left, room, looked = len(orders), 0, -float("inf")
        try:
            while left:
                if time.monotonic() - looked > _LOOK_SECONDS and finished.empty():
                    room = _QUEUED_FOR_EACH * self._await_workers()
                    looked = time.monotonic()
                for order in islice(waiting, max(room - len(running), 0)):
                    future = self._submit(order)
                    running[future] = order
                    future.add_done_callback(finished.put)
                with suppress(queue.Empty):
                    future = finished.get(timeout=_LOOK_SECONDS)
                    outcome = _outcome(future, running.pop(future))
                    future.release()
                    left -= 1
                    yield outcome
        except (CancelledError, OSError) as error:
            if self._client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise _lost_scheduler() from None
        finally:
            for future in running:
                future.release()

    def _submit(self, order: Order) -> "Future[Outcome]":
        if self._client.status != "running":
            raise _lost_scheduler()
        key = f"burrsim-{uuid.uuid4().hex}"
        return self._client.submit(open_and_carry_out, order.sealed(), build(), key=key)

    def _await_workers(self) -> int:
        """How many threads there are, once there is one. A queue can take hours."""
        started, announced, backend = time.monotonic(), False, self._backend
        while not (threads := self._count_threads()):
            waited = time.monotonic() - started
            if self._jobs:
                self._jobs.check_any_is_left()
            if waited > backend.options.get("wait", float("inf")):
                raise BurrsimError(
                    f"No worker came in {waited:.0f} s. Raise backend.wait, or unset it."
                )
            if waited > 3 and not announced:
                say(f"Waiting for a {backend.name} worker. Ctrl-C gives up, and cancels any jobs.")
                announced = True
            time.sleep(0.1)
        return threads

    def _count_threads(self) -> int:
        try:
            if self._client.status == "running":
                return sum(self._client.nthreads().values())
        except (OSError, AttributeError):  # Dask has no `scheduler` while it tries to reconnect
            pass
        raise _lost_scheduler()


def _outcome(future: "Future[Outcome]", order: Order) -> Outcome:
    try:
        return future.result()
    except KilledWorker as error:
        work = order.task.work[0]
        raise BurrsimError(
            f"A task took down {error.allowed_failures + 1} workers in turn. It starts at "
            f"replicate {work.replicates.start} of cell {work.cell.record.id}. Either code that it "
            "calls crashes, such as a plugin's, or it needs more memory or time than a worker has. "
            "What was finished is kept."
        ) from None


def _lost_scheduler() -> BurrsimError:
    return BurrsimError(
        "The Dask scheduler has gone. What was finished is kept: run the same command again."
    )
