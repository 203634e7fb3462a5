"""A real Dask scheduler on loopback, and a real one-node Slurm."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import dask
import pytest
from distributed import LocalCluster
from stores import BURRSIM, files, started, wait_until, write

import burrsim

DOCS = Path(__file__).parents[2] / "docs"
ON_LOOPBACK = ["backend=slurm", "backend.host=127.0.0.1", "backend.memory=1GB"]
PLUGIN = """
import burrsim

@burrsim.register_estimator("first", batched=True)
def first(sample):
    return sample.time[:, 0]
"""


@pytest.fixture
def name(study):
    """A study file with a plugin, whose store `expected` was filled in one process."""
    Path("mine.py").write_text(PLUGIN)
    settings = study(
        plugins=["mine.py"], estimators={"ML": "mle", "F": "first"}, grid={"n": [20, 30]}
    )
    burrsim.run(write(settings), out="expected", n_jobs=1)
    return "study.yaml"


def results(store):
    return {name: content for name, content in files(store).items() if "logs" not in name}


def queue():
    return subprocess.run(
        ["squeue", "-h", "-o", "%T"], capture_output=True, text=True
    ).stdout.split()


def test_workers_of_a_running_scheduler_need_neither_the_store_nor_the_plugin(name):
    Path("elsewhere").mkdir()
    python, quiet = [sys.executable, "-m"], {"cwd": "elsewhere", "stderr": subprocess.DEVNULL}
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "scheduler.json",
    ]
    card = Path("elsewhere/scheduler.json")
    with (
        started(
            *python, "distributed.cli.dask_scheduler", "--port", "0", *shared, **quiet
        ) as scheduler,
        started(
            *python,
            "distributed.cli.dask_worker",
            "--nworkers",
            "2",
            "--nthreads",
            "1",
            *shared,
            **quiet,
        ),
    ):
        address = json.loads(wait_until(lambda: card.exists() and card.read_text()))["address"]
        burrsim.run(name, "backend=dask", f"backend.address={address}", out="out")
        assert scheduler.poll() is None, "a cluster that was only joined must be left running"
    assert files("out") == files("expected")
    assert not Path("elsewhere/out").exists()


def test_a_cluster_of_one_worker_still_does_the_work_itself(run):
    results = run("backend=dask", estimators={"P": lambda _: os.getpid()}, replicates=5)
    assert os.getpid() not in set(results.replicates(target="k")["estimate"])
    assert results.summary["failed"][0] == 0


def test_waiting_for_workers_ends_at_the_limit_given(run):
    closed = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, scheduler_port=0, **closed) as empty,
        pytest.raises(burrsim.BurrsimError, match="No worker came"),
    ):
        run(backend={"name": "dask", "address": empty.scheduler_address, "wait": 2})


def test_a_task_that_kills_every_worker_ends_the_run(run):
    impatient = dask.config.set({"distributed.scheduler.allowed-failures": 1})
    with impatient, pytest.raises(burrsim.BurrsimError, match="took down 2 workers in turn"):
        run("backend=dask", estimators={"X": lambda sample: os._exit(3)}, replicates=1)


def test_workers_keep_their_memory_and_have_their_versions_recorded(run):
    def probe(sample):
        from burrsim.store.store import versions

        versions()["pandas"] = "0.1"
        return float("MALLOC_TRIM_THRESHOLD_" in os.environ)

    results = run("backend=dask", estimators={"P": probe}, targets=["k"], replicates=2)
    assert set(results.replicates()["estimate"]) == {0}
    recorded = json.loads((results.path / "manifest.json").read_text())["versions"]
    assert [each["pandas"] for each in recorded] == [version("pandas"), "0.1"]


def test_a_scheduler_that_cannot_be_reached_is_reported(run):
    with socket.socket() as deaf, pytest.raises(burrsim.BurrsimError, match="did not start"):
        deaf.bind(("127.0.0.1", 0))
        run(
            backend={
                "name": "dask",
                "address": f"tcp://127.0.0.1:{deaf.getsockname()[1]}",
                "wait": 1,
            }
        )


@pytest.mark.slurm
def test_the_run_ends_when_all_its_jobs_have(name):
    stall = "time.sleep(300 * ('SLURM_JOB_ID' in os.environ))"
    Path("mine.py").write_text("import os, time" + PLUGIN.replace("return", f"{stall}; return"))
    with started(*BURRSIM, "run", name, "out=out", *ON_LOOPBACK) as process:
        wait_until(lambda: queue() == ["RUNNING"] * 2)
        subprocess.run(["scancel", "--name", "burrsim"], check=True)
        _, remarks = process.communicate(timeout=120)
    assert process.returncode == 1 and "All the slurm jobs have failed" in remarks


@pytest.mark.slurm
def test_slurm_gives_the_same_store_and_its_jobs_end(name):
    # The node has room for two, so the third is still queued when the work is done.
    subprocess.run([*BURRSIM, "run", name, "out=out", *ON_LOOPBACK, "backend.jobs=3"], check=True)
    assert results("out") == results("expected")
    wait_until(lambda: not queue(), seconds=30)


@pytest.mark.slurm
def test_slurm_waits_in_the_queue_and_cancels_its_jobs_when_interrupted(name):
    blocker = subprocess.check_output(
        ["sbatch", "--parsable", "--exclusive", "--wrap", "sleep 300"], text=True
    ).strip()
    try:
        with started(*BURRSIM, "run", name, "out=out", *ON_LOOPBACK) as process:
            wait_until(lambda: queue().count("PENDING") == 2)
            with pytest.raises(subprocess.TimeoutExpired):
                process.communicate(timeout=12)  # joblib alone gives up after 10 s
            process.send_signal(signal.SIGTERM)
            _, remarks = process.communicate(timeout=60)
        assert process.returncode == 130
        assert "Waiting for a slurm worker" in remarks
        assert queue() == ["RUNNING"]
    finally:
        subprocess.run(["scancel", blocker], check=True)
        wait_until(lambda: not queue())


@pytest.mark.slurm
def test_a_job_that_the_queue_refuses_is_reported(name):
    command = [*BURRSIM, "run", name, "out=out", *ON_LOOPBACK, "backend.queue=absent"]
    refused = subprocess.run(command, capture_output=True, text=True, timeout=90)
    assert refused.returncode == 1
    assert "invalid partition" in refused.stderr.lower() and "Traceback" not in refused.stderr


@pytest.mark.slurm
def test_the_manuals_job_array_fills_one_store(name, monkeypatch):
    (script,) = re.findall(
        r"```bash\n(#!/bin/bash\n.*?)```", (DOCS / "clusters.md").read_text(), re.S
    )
    Path("array.sh").write_text(script)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    subprocess.run(["sbatch", "--wait", "--array=0-2", "array.sh"], check=True, timeout=240)
    assert files("results/known_c") == files("expected")
