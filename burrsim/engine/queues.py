"""Jobs on Slurm, PBS or SGE. A study's setting comes first, then jobqueue.yaml's, then ours."""

import math
import os
import re
import shlex
import subprocess
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import dask
from dask.utils import parse_bytes
from distributed import Security

from burrsim.errors import BurrsimError, InputError
from burrsim.study.options import RunOptions

# Dask always opens an HTTP port. This one has no routes, and no other machine can reach it.
UNSERVED = "127.0.0.1:0"
SETTINGS: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # Dask's own value has glibc hand back every temporary array, which nearly doubles our time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}
_CLUSTER_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster"}
_ASKING = {"slurm": ("squeue", "-h", "-j"), "pbs": ("qstat",), "sge": ("qstat", "-j")}
_NO_SUCH_JOB = re.compile(r"invalid job id|unknown job|has finished|do not exist", re.I)
_LONGEST_PAUSE = 60


class Jobs(ExitStack):
    """A scheduler, and the jobs that are to be its workers. On exit they are cancelled."""

    def __init__(self, options: RunOptions, security: Any) -> None:
        super().__init__()
        import dask_jobqueue

        self._kind, self._given = options.backend.name, options.backend.options
        logs = self._configured("log-directory") or options.out.absolute() / "logs"
        self._logs = _fit_for_a_script(logs)
        self._ended: set[str] = set()
        self._pause, self._asked = 1.0, time.monotonic()
        with ExitStack() as stack:
            shared = self._configured("shared-temp-directory") or self._logs
            folder = _fit_for_a_script(shared)
            folder.mkdir(parents=True, exist_ok=True)
            private = stack.enter_context(TemporaryDirectory(prefix=".credentials-", dir=folder))
            self.cluster = getattr(dask_jobqueue, _CLUSTER_CLASSES[self._kind])(
                **self._resources(),
                **self._script(),
                **self._scheduler(security),
                security=_as_files(security, Path(private)),
            )
            stack.callback(self._stop)
            self.push(stack.pop_all())

    async def submit(self) -> None:
        """Not by `scale`, which would only log that the queue had refused a job."""
        for _ in range(self._given["jobs"]):
            self.cluster.worker_spec.update(self.cluster.new_worker_spec())
        await self.cluster

    def check_any_is_left(self) -> None:
        """Asks the queue, ever less often."""
        if time.monotonic() - self._asked < self._pause:
            return
        for job_id in {job.job_id for job in list(self.cluster.workers.values())} - self._ended:
            if not self._has_ended(job_id):
                self._asked, self._pause = time.monotonic(), min(2 * self._pause, _LONGEST_PAUSE)
                return
            self._ended.add(job_id)
        raise BurrsimError(
            f"All the {self._kind} jobs have failed or reached their wall time. Their logs are in "
            f"{self._logs}. What was finished is kept: run the same command again to resume."
        )

    def _has_ended(self, job_id: str) -> bool:
        """A queue that cannot be asked is given the benefit of the doubt."""
        command = [*_ASKING[self._kind], job_id]
        try:
            answer = subprocess.run(command, capture_output=True, text=True, timeout=60)
        except (OSError, subprocess.TimeoutExpired):
            return False
        if answer.returncode:
            return bool(_NO_SUCH_JOB.search(answer.stdout + answer.stderr))
        return not answer.stdout.strip()

    def _configured(self, key: str) -> Any:
        return dask.config.get(f"jobqueue.{self._kind}.{key}", None)

    def _chosen(self, key: str, ours: Any) -> Any:
        """What jobqueue.yaml says counts only where it is not dask-jobqueue's own default."""
        usual = {"walltime": "00:30:00", "name": "dask-worker"}.get(key)
        theirs = self._configured(key)
        return self._given.get(key) or (theirs if theirs not in (None, usual) else ours)

    def _resources(self) -> dict[str, Any]:
        cores = self._chosen("cores", 1)
        job = {key: self._given[key] for key in ("queue", "account") if key in self._given}
        job |= {"cores": cores, "processes": cores}
        job["memory"] = self._chosen("memory", f"{max(cores, 2)}GB")
        job["walltime"] = self._chosen("walltime", "01:00:00")
        if self._kind != "sge":
            return job
        # dask-jobqueue asks SGE for neither, since each site names them in its own way.
        if "account" in job:
            job["project"] = job.pop("account")
        for_each = math.ceil(parse_bytes(job["memory"]) / cores / 2**20)
        job["resource_spec"] = self._configured("resource-spec") or f"mem_free={for_each}M"
        directives = self._configured("job-extra-directives") or self._configured("job-extra") or []
        if cores > 1 and not any(line.startswith("-pe") for line in directives):
            job["job_extra_directives"] = [*directives, f"-pe smp {cores}"]
        return job

    def _script(self) -> dict[str, Any]:
        prologue = self._configured("job-script-prologue") or self._configured("env-extra") or []
        arguments = self._configured("worker-extra-args") or self._configured("extra") or []
        exports = [
            f"export DASK_{key.upper().replace('.', '__').replace('-', '_')}={shlex.quote(str(v))}"
            for key, v in SETTINGS.items()
        ]
        self._logs.mkdir(parents=True, exist_ok=True)
        return {
            "job_name": self._chosen("name", "burrsim"),
            "job_script_prologue": [*prologue, *exports],
            "worker_extra_args": [*arguments, "--no-dashboard", "--dashboard-address", UNSERVED],
            "log_directory": str(self._logs),
        }

    def _scheduler(self, security: Any) -> dict[str, Any]:
        own = {"dashboard": False, "dashboard_address": UNSERVED, "security": security}
        if "host" in self._given:
            own["host"] = self._given["host"]
        theirs = dict(self._configured("scheduler-options") or {})
        if "host" in own or "interface" in self._given:
            theirs = {k: v for k, v in theirs.items() if k not in ("host", "interface")}
        return {
            # Given "tls://", a worker on a node with no default route would announce 127.0.0.1.
            "protocol": "tls",
            "interface": self._given.get("interface"),
            "scheduler_options": theirs | own | {"protocol": "tls://"},
        }

    def _stop(self) -> None:
        # Having cancelled the rest, Dask asserts that even a job which was refused has closed.
        with suppress(AssertionError):
            self.cluster.close()


def _fit_for_a_script(folder: str | Path) -> Path:
    """dask-jobqueue quotes nothing, so a space would split a path, and a newline end it."""
    path = Path(os.path.expandvars(folder)).expanduser().absolute()
    if unsafe := re.search(r"[^\w/.,:=@+-]", str(path)):
        raise InputError(
            f"A job script cannot name the folder {str(path)!r}, as it holds {unsafe[0]!r}. Give "
            "another `out`, or set log-directory in jobqueue.yaml."
        )
    return path


def _as_files(security: Any, folder: Path) -> Security:
    """The same credentials, in files that only their owner can read, for the jobs to name."""

    def saved(name: str, content: str) -> str:
        (path := folder / name).touch(mode=0o600)
        path.write_text(content)
        return str(path)

    certificate = saved("certificate.pem", security.tls_ca_file)
    key = saved("key.pem", security.tls_worker_key)
    roles = ("client", "scheduler", "worker")
    files = {f"tls_{role}_cert": certificate for role in roles}
    files |= {f"tls_{role}_key": key for role in roles}
    return Security(require_encryption=True, tls_ca_file=certificate, **files)
