"""Dask clusters: a local one, a running one, or one made of a queue's jobs."""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from distributed import Client, LocalCluster
from joblib import effective_n_jobs
from joblib._dask import DaskDistributedBackend

from burrsim.engine.progress import say
from burrsim.errors import BurrsimError
from burrsim.study.options import Backend, RunOptions

_CLUSTER_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster"}
_CONNECT_SECONDS = 30


class AlwaysRemote(DaskDistributedBackend):  # type: ignore[misc]
    """joblib would run everything in this process while it saw only one worker."""

    def effective_n_jobs(self, n_jobs: int) -> int:
        return max(sum(self.client.nthreads().values()), 2)


@contextmanager
def connect(options: RunOptions) -> Iterator[Client]:
    """On exit a cluster started here is stopped, and its jobs are cancelled."""
    backend = options.backend
    with ExitStack() as stack:
        try:
            if not (cluster := backend.options.get("address")):
                cluster = _start(options)
                stack.callback(_stop, cluster)
            timeout = backend.options.get("wait", _CONNECT_SECONDS)
            client = stack.enter_context(Client(cluster, timeout=timeout, set_as_default=False))
            if backend.workers:
                client.sync(_submit, cluster, backend.options["jobs"])
        except (OSError, RuntimeError, ValueError) as error:
            raise BurrsimError(f"The {backend.name} back end did not start: {error}") from None
        yield client


def wait_for_worker(client: Client, backend: Backend) -> None:
    """joblib would give up after ten seconds, and a queue can take hours."""
    started, announced = time.monotonic(), False
    while not client.nthreads():
        waited = time.monotonic() - started
        if waited > backend.options.get("wait", float("inf")):
            raise BurrsimError(
                f"No worker came in {waited:.0f} s. Raise backend.wait, or unset it."
            )
        if waited > 3 and not announced:
            say(f"Waiting for a {backend.name} worker. Ctrl-C gives up, and cancels any jobs.")
            announced = True
        time.sleep(0.1)


def _start(options: RunOptions) -> Any:
    backend = options.backend
    if backend.name == "dask":
        return LocalCluster(
            n_workers=effective_n_jobs(options.n_jobs or -1),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
        )

    import dask_jobqueue

    job = {key: value for key, value in backend.options.items() if key not in ("jobs", "wait")}
    host = {"host": job.pop("host")} if "host" in job else {}
    if backend.name == "sge" and "account" in job:
        job["project"] = job.pop("account")
    return getattr(dask_jobqueue, _CLUSTER_CLASSES[backend.name])(
        **job,
        processes=job["cores"],
        job_name="burrsim",
        worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        log_directory=str(options.out.absolute() / "logs"),
        scheduler_options={"dashboard_address": None, "dashboard": False, **host},
    )


async def _submit(cluster: Any, jobs: int) -> None:
    """Not by `scale`, which would only log that the queue had refused a job."""
    for _ in range(jobs):
        cluster.worker_spec.update(cluster.new_worker_spec())
    await cluster


def _stop(cluster: Any) -> None:
    # Having cancelled the rest, Dask asserts that even a job which was refused has closed.
    with suppress(AssertionError):
        cluster.close()
