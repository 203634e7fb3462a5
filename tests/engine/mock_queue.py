"""Stands in for the commands of Slurm, PBS and SGE. Its state is the folder `queue`.

It keeps each job's script. If `queue/hosts` lists processes, the job runs in the namespaces of the
next one, and otherwise it ends at once.
"""

import subprocess
import sys
from pathlib import Path

import psutil

COMMANDS = ("sbatch", "squeue", "scancel", "qsub", "qstat", "qdel")


def install(folder):
    """Returns the folder to put on the PATH."""
    folder.mkdir()
    for name in COMMANDS:
        (folder / name).write_text(
            f'#!/bin/sh\nexec {sys.executable} {__file__} {folder} {name} "$@"'
        )
        (folder / name).chmod(0o755)
    return str(folder)


def submit(folder, script):
    for number in range(1, 100):
        try:
            (saved := folder / f"{number}.sh").touch(exist_ok=False)
        except FileExistsError:
            continue
        break
    saved.write_text(Path(script).read_text())
    if (folder / "hosts").exists():
        host = (folder / "hosts").read_text().split()[number - 1]
        with (folder / f"{number}.log").open("w") as log:
            enter = ["nsenter", "--target", host, "--net", "--mount", "--preserve-credentials"]
            job = subprocess.Popen([*enter, "bash", saved], stdout=log, stderr=log)
        (folder / f"{number}.pid").write_text(str(job.pid))
    print(number)


def processes(folder, number):
    try:
        job = psutil.Process(int((folder / f"{number}.pid").read_text()))
        return [job, *job.children(recursive=True)]
    except (FileNotFoundError, psutil.NoSuchProcess):
        return []


def main(folder, command, *words):
    if command in ("sbatch", "qsub"):
        submit(Path(folder), words[-1])
    elif command in ("scancel", "qdel"):
        for process in processes(Path(folder), words[-1]):
            process.kill()
    elif processes(Path(folder), words[-1]):
        print(words[-1], "R")
    else:
        sys.exit("Invalid job id specified" if command == "squeue" else "qstat: Unknown Job Id")


if __name__ == "__main__":
    main(*sys.argv[1:])
