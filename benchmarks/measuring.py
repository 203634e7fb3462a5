"""Timing whole commands, and fetching the samples and answers of a run."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from peers import LifeTest, Vector

import burrsim
from burrsim.engine.batches import batches_covering, within
from burrsim.engine.simulate import retain_freed_memory
from burrsim.inference.methods.base import Replicates
from burrsim.inference.problem import Problem
from burrsim.sampling.streams import blocks_covering
from burrsim.study.study import read_study

HERE = Path(__file__).parent
BURRSIM = shutil.which("burrsim", path=Path(sys.executable).parent) or "burrsim"
# A child's peak memory starts at its parent's, so commands are started by a small process.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float  # the peak of its largest process


def command(*words: str) -> Usage:
    done = subprocess.run([sys.executable, "-c", _LAUNCHER, *words], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return Usage(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def whole_run(study: str, *overrides: str, cores: int = 1) -> Usage:
    """As a user sees it: start-up, store, summary and table, into a new store."""
    with TemporaryDirectory() as out, on_cores(cores):
        return command(BURRSIM, "run", study, f"out={out}", f"n_jobs={cores}", *overrides)


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """So that no thread borrows another core, where the system can see to it."""
    if sys.platform != "linux":
        yield
        return
    available = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(available)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, available)


def samples_and_answers(study: str, count: int) -> tuple[list[LifeTest], Vector]:
    """A run's first samples, and for each its stored estimates and then its standard errors."""
    (cell,) = read_study(study).cells
    tests = []
    for block in blocks_covering(cell.n, range(count)):
        sample = cell.draw(block).samples[""]
        for i in range(len(block)):
            labels = None if sample.component is None else sample.component[:, i] + 1
            tests.append(LifeTest(np.exp(sample.log_time[:, i]), int(sample.removed.sum()), labels))
    with TemporaryDirectory() as out:
        rows = burrsim.run(study, replicates=count, out=out, n_jobs=1).replicates()
    wide = rows.pivot(index="replicate", columns="target", values=["estimate", "se"])
    return tests[:count], wide.to_numpy()


def bare_kernel_seconds(study: str, count: int) -> float:
    """burrsim's own draws and estimates, in a warm process, with nothing tallied or stored."""
    (cell,) = read_study(study).cells
    (entry,) = cell.entries
    retain_freed_memory()
    model, size = entry.setup.model, entry.estimator.batch_size(entry.setup)
    started = time.perf_counter()
    for block in blocks_covering(cell.n, range(count)):
        samples, truth, _ = cell.draw(block)
        whole = Problem(model, model.known(truth), samples)
        for batch in batches_covering(block, size, block):
            own = Replicates(batch, cell.streams(block))
            problem = whole.take(within(block, batch))
            entry.estimator.estimate_all(problem, entry.targets, own)
            problem.release()
    return time.perf_counter() - started


def rate_under(source: Path, work: str, seconds: float) -> float:
    """Of one in works.py, with the burrsim that is in this folder. 0 if that refuses it."""
    words = [sys.executable, str(HERE / "works.py"), f"--seconds={seconds}", work]
    with TemporaryDirectory() as empty, on_cores(1):
        environment = os.environ | {"PYTHONPATH": str(source)}
        done = subprocess.run(words, cwd=empty, env=environment, capture_output=True, check=True)
    return json.loads(done.stdout)[work] or 0.0


@contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=HERE.parent)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def drawing_seconds(study: str, count: int) -> float:
    """Only the exponential variates that a study of progressive samples needs."""
    retain_freed_memory()
    cells, rng, started = read_study(study).cells, np.random.default_rng(0), time.perf_counter()
    for cell in cells:
        for block in blocks_covering(cell.n, range(count)):
            rng.standard_exponential((cell.design[""].scheme.pivotal_failures or 0, len(block)))
    return time.perf_counter() - started
