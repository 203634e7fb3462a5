"""The jobs that a queue is given, and a study across hosts that exist only for the test."""

import os
import re
import stat
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import dask
import pytest
from engine import mock_queue
from stores import BURRSIM, files, parts_in, started, wait_until, write

import burrsim


@pytest.fixture
def queue(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", mock_queue.install(tmp_path / "queue"), prepend=":")
    return tmp_path / "queue"


@pytest.fixture
def script(run, queue):
    """That of a job which dies at once, as the run must then say."""

    def submitted(kind, **backend):
        with pytest.raises(burrsim.BurrsimError, match=f"All the {kind} jobs have failed"):
            run(backend={"name": kind, "host": "127.0.0.1", **backend}, out="out")
        assert not list(Path("out").rglob("*.pem")), "the credentials must end with the run"
        return (queue / "1.sh").read_text()

    return submitted


@pytest.mark.parametrize(
    ("kind", "requests"),
    [
        ("slurm", ["--cpus-per-task=8", "--mem=8G", "-t 01:00:00", "-A lab"]),
        ("pbs", ["ncpus=8:mem=7630MB", "walltime=01:00:00", "-A lab"]),
        ("sge", ["-pe smp 8", "mem_free=954M", "h_rt=01:00:00", "-P lab"]),
    ],
)
def test_a_job_asks_for_its_cores_and_memory_to_match(script, kind, requests):
    text = script(kind, cores=8, account="lab")
    assert [request for request in requests if request not in text] == []
    assert "tls://127.0.0.1" in text and "--tls-key" in text and "PRIVATE KEY" not in text


def test_a_users_jobqueue_settings_stand_unless_the_study_has_its_own(script):
    theirs = {
        "cores": 4,
        "memory": "20GiB",
        "walltime": "09:00:00",
        "queue": "long",
        "job-script-prologue": ["module load python"],
        "job-extra-directives": ["--qos=high"],
    }
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in theirs.items()}):
        text = script("slurm", queue="short")
    lines = [
        "--cpus-per-task=4",
        "--mem=20G",
        "-t 09:00:00",
        "-p short",
        "--qos=high",
        "module load",
    ]
    assert [line for line in lines if line not in text] == []


@pytest.mark.parametrize(
    "key", ["name", "out", "backend.queue", "backend.walltime", "backend.host"]
)
def test_no_setting_adds_a_line_to_the_script(study, queue, key):
    settings = study(backend={"name": "slurm", "host": "127.0.0.1"})
    with pytest.raises(burrsim.InputError):
        burrsim.run(settings, **{key: "x\ntouch intruder"})
    assert not list(queue.glob("*.sh"))


# Each host stalls after ten batches, and notes what it sees of the store.
HELD = """
import multiprocessing, os, pathlib, time
import burrsim

@burrsim.register_estimator("held", batched=True)
def held(sample):
    notes, host = pathlib.Path({notes!r}), str(os.stat("/proc/self/ns/net").st_ino)
    if multiprocessing.parent_process() and (notes / "hold").exists():
        (notes / f"{{host}}-{{time.monotonic_ns()}}").touch()
        if len(list(notes.glob(f"{{host}}-*"))) > 10:
            (notes / host).write_text(str(os.listdir({out!r})))
            while (notes / "hold").exists():
                time.sleep(0.02)
    return sample.time[:, 0]
"""
STRANGER = """
import sys
from distributed import Client, Security

address, folder = sys.argv[1:]
run = {"tls_ca_file": f"{folder}/certificate.pem", "require_encryption": True}
own = {"tls_client_cert": run["tls_ca_file"], "tls_client_key": f"{folder}/key.pem"}
other = Security.temporary()
forged = {"tls_client_cert": other.tls_client_cert, "tls_client_key": other.tls_client_key}
for name, scheme, security in [
    ("plain", "tcp", None),
    ("anonymous", "tls", Security(**run)),
    ("forged", "tls", Security(**run, **forged)),
    ("owner", "tls", Security(**run, **own)),
]:
    try:
        Client(f"{scheme}://{address}", security=security, timeout=4).close()
        print(name)
    except Exception:
        pass
"""
BROWSER = """
import http.client, sys

for route in ("/", "/health", "/json/identity.json", "/metrics", "/info/main/workers.html"):
    connection = http.client.HTTPConnection(sys.argv[1])
    connection.request("GET", route)
    print(connection.getresponse().status)
"""


class Hosts:
    """Network namespaces that have no link to the machine's own. The first is the head node."""

    def __init__(self, stack):
        self._stack = stack
        self.head = self._start("unshare", "--user", "--map-root-user", "--net", "--mount")
        self.sh(self.head, "ip link set lo up; ip link add hub type bridge")
        self.sh(self.head, "ip address add 10.9.0.1/24 dev hub; ip link set hub up")

    def add(self, number, hidden):
        """One that sees an empty folder in place of `hidden`."""
        host = self._start(*self.on(self.head), "unshare", "--net", "--mount")
        self.sh(self.head, f"ip link add wire{number} type veth peer name eth netns {host.pid}")
        self.sh(self.head, f"ip link set wire{number} master hub up")
        self.sh(host, f"ip address add 10.9.0.{number + 1}/24 dev eth; ip link set eth up")
        self.sh(host, f"ip link set lo up; mount -t tmpfs none {hidden}")
        return host

    def on(self, host):
        spaces = ["--user", "--net", "--mount", "--preserve-credentials"]
        return ["nsenter", "--target", str(host.pid), *spaces, f"--wd={Path.cwd()}"]

    def sh(self, host, commands):
        command = [*self.on(host), "sh", "-ec", commands]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    def _start(self, *command):
        host = self._stack.enter_context(started(*command, "sh", "-c", "echo; exec sleep 600"))
        assert host.stdout.readline(), host.stderr.read()
        assert network_of(host.pid) != network_of("self")
        return host


def network_of(pid):
    return Path(f"/proc/{pid}/ns/net").stat().st_ino


@pytest.mark.slow
def test_a_study_across_hosts_outlives_one_and_admits_no_stranger(study, queue, tmp_path):
    notes, out = tmp_path / "notes", tmp_path / "out"
    Path("held.py").write_text(HELD.format(notes=str(notes), out=str(out)))
    estimators = {"ML": "mle", "H": "held"}
    name = write(study(plugins=["held.py"], estimators=estimators, grid={"n": [*range(20, 60)]}))
    burrsim.run(name, out="expected", n_jobs=1)
    out.mkdir(), notes.mkdir(), (notes / "hold").touch()
    logs = {"DASK_JOBQUEUE__SLURM__LOG_DIRECTORY": str(tmp_path / "logs")}

    with ExitStack() as stack:
        hosts = Hosts(stack)
        first, second = (hosts.add(number, out) for number in (1, 2))
        (queue / "hosts").write_text(f"{first.pid} {second.pid}")
        for job in (1, 2):
            stack.callback(mock_queue.main, queue, "scancel", job)
        command = [*BURRSIM, "run", name, "out=out", "backend=slurm", "backend.host=10.9.0.1"]
        process = stack.enter_context(
            started(*hosts.on(hosts.head), *command, env=os.environ | logs)
        )
        seen = [notes / str(network_of(host.pid)) for host in (first, second)]
        wait_until(lambda: parts_in(out) and all(f.exists() and f.read_text() for f in seen))
        assert [file.read_text() for file in seen] == ["[]", "[]"], "they must not see the store"

        (folder,) = Path("logs").glob(".credentials-*")
        assert {stat.S_IMODE(p.stat().st_mode) & 0o77 for p in (folder, *folder.iterdir())} == {0}
        address = re.search(r"tls://(10\.9\.0\.1:\d+)", (queue / "1.sh").read_text())[1]
        Path("stranger.py").write_text(STRANGER)
        admitted = hosts.sh(second, f"{sys.executable} stranger.py {address} {folder}")
        assert admitted.split() == ["owner"]
        ports = hosts.sh(hosts.head, "ss -Hltn").splitlines()
        (private,) = {line.split()[3] for line in ports} - {address}
        assert private.startswith("127.0.0.1:")
        Path("browser.py").write_text(BROWSER)
        assert hosts.sh(hosts.head, f"{sys.executable} browser.py {private}").split() == ["404"] * 5

        # The cable is pulled while that host holds a task, so nobody is told that it has gone.
        hosts.sh(hosts.head, "ip link set wire1 down")
        (notes / "hold").unlink()
        _, remarks = process.communicate(timeout=200)
    assert process.returncode == 0 and "Traceback" not in remarks, remarks
    assert files("out") == files("expected")
