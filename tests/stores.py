"""Looking at stores, and running burrsim as a process of its own."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import pandas as pd
import psutil

import burrsim

BURRSIM = [sys.executable, "-m", "burrsim"]
ROW = ["cell", "estimator", "target", "replicate"]


def replicates(store):
    """As pandas alone reads them."""
    return pd.read_parquet(Path(store, "replicates")).sort_values(ROW, ignore_index=True)


def files(store):
    """Every file's bytes, by its name in the store."""
    paths = (path for path in Path(store).rglob("*") if path.is_file())
    return {str(path.relative_to(store)): path.read_bytes() for path in paths}


def assert_same_results(store, other):
    """However they are divided into parts."""
    results = [burrsim.load(path) for path in (store, other)]
    assert not any(each.partial for each in results)
    summaries = (each.summary.sort_values(ROW[:3], ignore_index=True) for each in results)
    pd.testing.assert_frame_equal(*summaries, rtol=1e-7, check_like=True)
    if Path(other, "replicates").exists():
        ours, theirs = replicates(store), replicates(other)
        pd.testing.assert_frame_equal(ours[theirs.columns], theirs, rtol=1e-7)


def deaths(monkeypatch):
    """Contexts in which Ctrl-C comes before the first rename or deletion, the second, and so on."""

    @contextmanager
    def dying(survived):
        changes = count()

        def mortal(change):
            def changing(path, *arguments, **options):
                is_scratch = change.__name__ == "unlink" and path.name.startswith(".tmp-")
                if path.exists() and not is_scratch and next(changes) == survived:
                    raise KeyboardInterrupt
                return change(path, *arguments, **options)

            return changing

        with monkeypatch.context() as patch:
            for name in ("replace", "unlink"):
                patch.setattr(Path, name, mortal(getattr(Path, name)))
            yield

    return map(dying, count())


def write(settings, name="study.yaml"):
    Path(name).write_text(json.dumps(settings))
    return name


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def parts_in(store):
    return len(list(Path(store, "replicates").glob("*.parquet")))


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def started(*command, **options):
    """A process in a session of its own. It and its children are ended on exit."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with psutil.Popen(
        list(map(str, command)), start_new_session=True, **pipes | options
    ) as process:
        try:
            yield process
        finally:
            if is_alive(process):
                for member in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
