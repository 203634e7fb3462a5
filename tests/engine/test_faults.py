"""After any fault, running again gives the store that an undisturbed run gives."""

import os
import resource
import signal
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from stores import BURRSIM, files, is_alive, parts_in, started, wait_until, write

import burrsim

# Each batch waits while the file `hold` exists, which keeps a run in mid-course until it is hit.
PLUGIN = """
import pathlib, time
import burrsim

@burrsim.register_estimator("held", batched=True)
def held(sample):
    while pathlib.Path({hold!r}).exists() and len(list(pathlib.Path({parts!r}).glob("*"))) >= 3:
        time.sleep(0.02)
    return sample.time[:, 0]
"""


@pytest.fixture
def command(study, tmp_path):
    """A command that stalls after a few parts. `expected` is what it would have made."""
    Path("held.py").write_text(
        PLUGIN.format(hold=str(tmp_path / "hold"), parts=str(tmp_path / "out/replicates"))
    )
    estimators = {"ML": "mle", "H": "held"}
    name = write(study(plugins=["held.py"], estimators=estimators, grid={"n": [20, 30, 40, 50]}))
    burrsim.run(name, out="expected", n_jobs=1)
    Path("hold").touch()
    return [*BURRSIM, "run", name, "out=out", "n_jobs=2"]


def underway(process):
    """Its workers and helpers."""
    wait_until(lambda: parts_in("out") >= 3)
    return process.children(recursive=True)


def assert_resumes():
    Path("hold").unlink(missing_ok=True)
    burrsim.run("study.yaml", out="out", n_jobs=1)
    assert files("out") == files("expected")


@pytest.mark.parametrize(
    ("sent", "to_group", "code"),
    [
        (signal.SIGKILL, False, -9),
        (signal.SIGINT, True, 130),
        (signal.SIGTERM, False, 130),
        (signal.SIGTERM, True, 130),
    ],
    ids=["kill", "ctrl-c", "terminate", "wall-time"],
)
def test_a_signal_loses_nothing_and_leaves_no_process(command, sent, to_group, code):
    with started(*command) as process:
        children = underway(process)
        (os.killpg if to_group else os.kill)(process.pid, sent)
        _, remarks = process.communicate(timeout=60)
    assert process.returncode == code
    assert "Traceback" not in remarks, remarks
    wait_until(lambda: not any(map(is_alive, children)), seconds=10)

    assert len(pd.read_parquet("out/replicates")) > 0
    assert "This store is partial" in burrsim.load("out").table()
    assert_resumes()


@pytest.mark.parametrize("backend", ["local", "dask"])
def test_a_killed_worker_is_replaced(command, backend):
    mark = {"local": "popen_loky", "dask": "spawn_main"}[backend]
    with started(*command, f"backend={backend}") as process:
        workers = [child for child in underway(process) if mark in " ".join(child.cmdline())]
        workers[0].kill()
        Path("hold").unlink()
        process.communicate(timeout=120)
    assert process.returncode == 0
    assert files("out") == files("expected")
    wait_until(lambda: not any(map(is_alive, workers)), seconds=10)


def test_the_same_command_started_twice_doubles_nothing(command):
    with started(*command[:-1], "n_jobs=1") as first, started(*command[:-1], "n_jobs=1") as second:
        underway(first)
        wait_until(lambda: second.cpu_times().user > 0.5)
        Path("hold").unlink()
        assert [process.wait(120) for process in (first, second)] == [0, 0]
    assert files("out") == files("expected")


def test_a_full_disk_is_reported_and_loses_nothing(command):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    Path("hold").unlink()
    failed = subprocess.run(command, preexec_fn=limit_file_size, capture_output=True, text=True)
    assert failed.returncode == 1
    assert "Could not write" in failed.stderr and "Traceback" not in failed.stderr
    assert_resumes()


@pytest.mark.parametrize("folder", ["replicates", "stats"])
@pytest.mark.parametrize("kept", [0, 500, None], ids=["emptied", "truncated", "deleted"])
def test_a_damaged_part_is_replaced(command, folder, kept):
    assert_resumes()
    victim = sorted(Path("out", folder).iterdir())[1]
    victim.unlink() if kept is None else os.truncate(victim, kept)
    assert burrsim.load("out").partial
    assert_resumes()


def test_a_death_at_any_write_loses_nothing(run, monkeypatch):
    """The rename that ends each write in turn is never made, and its temporary file stays."""
    run(out="expected", replicates=300)
    replace = Path.replace
    for survived in range(len(files("expected"))):
        allowed = iter(range(survived))

        def dying(source, target, allowed=allowed):
            if next(allowed, None) is None:
                replace(source, source.with_name(source.name.replace(str(os.getpid()), "4194303")))
                raise KeyboardInterrupt
            return replace(source, target)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Path, "replace", dying)
            run(out=f"out{survived}", replicates=300)
        if parts_in(f"out{survived}"):
            assert len(pd.read_parquet(f"out{survived}/replicates")) > 0
        run(out=f"out{survived}", replicates=300)
        assert files(f"out{survived}") == files("expected")
